// The form for a new match.

import { fill, html, isStale } from "./dom.js";
import { capital } from "./format.js";
import { recall, remember } from "./memory.js";
import { ask } from "./socket.js";

export function startTerms(form) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const { player, points, strength, clock } = Object.fromEntries(new FormData(form));
    form.querySelector(".problem").textContent = "";
    remember("name", player);
    ask("new_match", { name: player, length: Number(points), strength, clock });
  });
}

export function showChoices(form, choices) {
  if (!isStale(form, choices)) return;
  const { strengths, clocks, usual } = choices;
  const { elements } = form;
  const level = ([name, description]) =>
    html(
      "label",
      {},
      html("input", { type: "radio", name: "strength", value: name }),
      html("b", {}, capital(name)),
      html("span.soft", {}, description),
    );
  fill(form.querySelector(".levels"), Object.entries(strengths).map(level));
  fill(elements.clock, Object.entries(clocks).map(([value, words]) => html("option", { value }, words)));
  elements.player.value = recall("name") || usual.name;
  elements.points.value = usual.length;
  elements.strength.value = usual.strength;
  elements.clock.value = usual.clock;
}
