// The bot's equity through a game.

import { fill, svg } from "./dom.js";

const WIDTH = 360;
const HEIGHT = 84;
const EDGE = 6;

/** `onPick` gets the index of the frame that is clicked. */
export function showGraph(node, frames, current, onPick) {
  const known = frames.map((frame, index) => [index, frame.decision?.equity]).filter(([, equity]) => equity != null);
  node.hidden = known.length === 0;
  if (node.hidden) return;
  const reach = Math.max(1, ...known.map(([, equity]) => Math.abs(equity)));
  const stride = (WIDTH - 2 * EDGE) / (frames.length - 1);
  const x = (index) => EDGE + index * stride;
  const y = (equity) => HEIGHT / 2 - (equity / reach) * (HEIGHT / 2 - EDGE);
  const line = known.map(([index, equity]) => `${x(index)} ${y(equity)}`).join("L");
  const equity = frames[current].decision?.equity;
  const graph = svg(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "The bot's equity through the game" },
    svg("text", { x: 6, y: 13 }, "Bot's equity"),
    svg("line.zero", { x2: WIDTH, y1: y(0), y2: y(0) }),
    svg("path.area", { d: `M${x(known[0][0])} ${y(0)}L${line}V${y(0)}z` }),
    svg("path.line", { d: `M${line}` }),
    svg("line.cursor", { x1: x(current), x2: x(current), y2: HEIGHT }),
    equity != null && svg("circle", { cx: x(current), cy: y(equity), r: 3.5 }),
  );
  graph.addEventListener("click", ({ clientX }) => {
    const { left, width } = graph.getBoundingClientRect();
    onPick(Math.round((((clientX - left) / width) * WIDTH - EDGE) / stride));
  });
  fill(node, graph);
}
