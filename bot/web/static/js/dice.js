// The dice and the doubling cube.

import { svg } from "./dom.js";
import { BAR_X, BOTTOM, MIDDLE, TOP, throwX } from "./geometry.js";

const SIZE = 48;
/** The pips of each face are cells of a three-by-three grid. */
const PIPS = [[4], [2, 6], [2, 4, 6], [0, 2, 6, 8], [0, 2, 4, 6, 8], [0, 2, 3, 5, 6, 8]];

const block = () => svg("rect", { x: -SIZE / 2, y: -SIZE / 2, width: SIZE, height: SIZE, rx: 9 });

export function dice({ side, faces, used = [] }) {
  const thrown = faces.map((face, index) => {
    const x = throwX(side) + (index - (faces.length - 1) / 2) * (SIZE + 14);
    const pips = PIPS[face - 1].map((cell) =>
      svg("circle", { r: 4.4, cx: 12.5 * ((cell % 3) - 1), cy: 12.5 * (Math.floor(cell / 3) - 1) }),
    );
    const transform = `translate(${x} ${MIDDLE}) rotate(${index % 2 ? 5 : -4})`;
    return svg(`g.die.${side}${used[index] ? ".used" : ""}`, { transform, "data-face": face }, block(), pips);
  });
  return svg("g.dice", { "transform-origin": `${BAR_X} 0` }, thrown);
}

export function cube({ value, owner, offered_to: offeredTo }) {
  const x = offeredTo ? throwX(offeredTo) : BAR_X;
  const y = { near: BOTTOM - SIZE / 2 - 2, far: TOP + SIZE / 2 + 2 }[owner] ?? MIDDLE;
  const face = value === 1 ? 64 : value;
  const look = offeredTo ? ".offered" : value === 1 ? ".unturned" : "";
  const label = svg("text", { "font-size": face < 100 ? 26 : 54 / String(face).length }, face);
  return svg(`g.cube${look}`, { transform: `translate(${x} ${y})` }, block(), label);
}
