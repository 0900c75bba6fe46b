// The list of turns, results and chat.

import { fill, html, isStale } from "./dom.js";
import { roll } from "./format.js";

export function lineParts({ side, dice, speaker, text }) {
  if (speaker != null) return [html("span.chat", {}, html("bdi", {}, speaker), ": ", html("bdi", {}, text))];
  if (!side) return [html("bdi.outcome", {}, text)];
  return [html(`i.disc.${side}`), html("span.roll", {}, dice && roll(dice)), html("span.words", {}, text)];
}

/** Draws the lines, the newest first. */
export function showLines(list, lines) {
  if (isStale(list, lines)) fill(list, lines.map((line) => html("li", {}, lineParts(line))).reverse());
}
