// Draws tournaments, each with a column for every round.

import { fill, html, isStale } from "./dom.js";
import { capital } from "./format.js";

export function showTournaments(node, tournaments) {
  if (isStale(node, tournaments)) fill(node, tournaments.map(tournament));
}

function tournament({ title, state, place, player, players, rounds }) {
  const standing = place && state === "finished" ? `${player}: place ${place}${players ? ` of ${players}` : ""}` : capital(state);
  const column = ({ number, pairings }) =>
    html("div.round", {}, html("h3", {}, `Round ${number}`), html("div", {}, pairings.map(pairing)));
  return html(
    "div.card",
    {},
    html("div.heading", {}, html("h2", {}, html("bdi", {}, title)), html("bdi.soft.small", {}, standing)),
    rounds.length > 0 && html("div.bracket", {}, rounds.map(column)),
  );
}

/** Draws one pairing. If it has a winner, that is the first of `players`. */
function pairing({ players, outcome, score }) {
  const hasWinner = ["played", "forfeit", "bye"].includes(outcome);
  const marks = score ?? { forfeit: ["", "ff"], "both forfeit": ["ff", "ff"] }[outcome] ?? [];
  const seat = (index) =>
    html(
      hasWinner ? (index ? "div.lost" : "div.won") : "div",
      {},
      html("bdi", {}, players[index] ?? (outcome === "bye" ? "bye" : "?")),
      html("span", {}, marks[index]),
    );
  return html(outcome === "open" ? "div.pairing.open" : "div.pairing", {}, seat(0), seat(1));
}
