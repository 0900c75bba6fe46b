// Draws a play on the board, with an arrow for each die.

import { svg } from "./dom.js";
import { spot } from "./geometry.js";

/** Draws a play that is still to be made. `counts` are the mover's checkers on each point before it. */
export function arrows(side, steps, counts) {
  const left = [...counts];
  return steps.map(([source, target]) => arrow(spot(side, source, --left[source]), spot(side, target, left[target]++)));
}

/** Draws a play that has been made. `counts` are the mover's checkers on each point after it. */
export function trails(side, steps, counts) {
  const before = [...counts];
  for (const [source, target] of steps) {
    before[source]++;
    before[target]--;
  }
  return before.some((number) => number < 0) ? [] : arrows(side, steps, before);
}

function arrow(from, to) {
  const length = Math.hypot(to.x - from.x, to.y - from.y);
  const degrees = (Math.atan2(to.y - from.y, to.x - from.x) * 180) / Math.PI;
  const neck = length - 22;
  const outline = `M0 -2.5L${neck} -5V-13L${length} 0L${neck} 13V5L0 2.5A2.5 2.5 0 0 1 0 -2.5z`;
  return svg("path.arrow", { d: outline, transform: `translate(${from.x} ${from.y}) rotate(${degrees})` });
}
