// Draws a graph of how a game or a match went for one player.

import { fill, svg } from "./dom.js";

const WIDTH = 360;
const HEIGHT = 84;
const EDGE = 6;

/**
 * Draws the graph. Each point is {value, mark, isBreak}: a value of 0 is an even game, `mark` is the CSS class of a
 * dot, and `isBreak` ends a game. `onPick` is called with the index that was clicked.
 */
export function showGraph(node, title, points, current, onPick) {
  const known = points.map((point, index) => ({ ...point, index })).filter(({ value }) => value != null);
  node.hidden = known.length === 0;
  if (node.hidden) return;
  const reach = Math.max(1, ...known.map(({ value }) => Math.abs(value)));
  const stride = (WIDTH - 2 * EDGE) / (points.length - 1);
  const x = (index) => EDGE + index * stride;
  const y = (value) => HEIGHT / 2 - (value / reach) * (HEIGHT / 2 - EDGE);
  const upright = (name, index) => svg(name, { x1: x(index), x2: x(index), y2: HEIGHT });
  const line = known.map(({ index, value }) => `${x(index)} ${y(value)}`).join("L");
  const now = points[current].value;
  const graph = svg(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": title },
    svg("line.zero", { x2: WIDTH, y1: y(0), y2: y(0) }),
    points.slice(0, -1).map(({ isBreak }, index) => Boolean(isBreak) && upright("line.zero", index)),
    svg("path.area", { d: `M${x(known[0].index)} ${y(0)}L${line}V${y(0)}z` }),
    svg("path.line", { d: `M${line}` }),
    known.filter(({ mark }) => mark).map(({ index, value, mark }) => svg(`circle.${mark}`, { cx: x(index), cy: y(value), r: 2.5 })),
    upright("line.cursor", current),
    now != null && svg("circle.now", { cx: x(current), cy: y(now), r: 4 }),
    svg("text", { x: 6, y: 13 }, title),
  );
  graph.addEventListener("click", ({ clientX }) => {
    const { left, width } = graph.getBoundingClientRect();
    onPick(Math.round((((clientX - left) / width) * WIDTH - EDGE) / stride));
  });
  fill(node, graph);
}
