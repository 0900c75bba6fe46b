// One side's fifteen checkers. Each keeps its element, so that a move slides.

import { svg } from "./dom.js";
import { BAR, OFF, RADIUS, SLAB, room, spot } from "./geometry.js";

export class Checkers {
  #side;
  #stacks = Array.from({ length: BAR + 1 }, () => []);

  constructor(side) {
    this.#side = side;
    this.#stacks[OFF] = Array.from({ length: 15 }, checker);
    this.node = svg(`g.checkers.${side}`, {}, this.#stacks[OFF]);
  }

  show(counts) {
    const lifted = this.#stacks.flatMap((stack, place) => stack.splice(counts[place]));
    this.#stacks.forEach((stack, place) => {
      stack.push(...lifted.splice(0, counts[place] - stack.length));
      stack.forEach((node, index) => {
        const { x, y } = spot(this.#side, place, index);
        node.style.transform = `translate(${x}px, ${y}px)`;
        node.classList.remove("carried");
        node.dataset.place = place;
        // A tall stack shows its count on every checker in the last visible spot, since any of them may be drawn on
        // top.
        const isCounted = place !== OFF && stack.length > room(place) && index >= room(place) - 1;
        node.lastChild.textContent = isCounted ? stack.length : "";
      });
    });
  }

  /** Draws the top checker of a point at the pointer's coordinates, while it is being dragged. */
  carry(place, { x, y }) {
    const node = this.#stacks[place].at(-1);
    if (node !== this.node.lastChild) this.node.append(node);
    node.classList.add("carried");
    node.style.transform = `translate(${x}px, ${y}px)`;
  }

  putBack() {
    this.show(this.#stacks.map((stack) => stack.length));
  }
}

function checker() {
  return svg(
    "g.checker",
    {},
    svg("circle.shadow", { r: RADIUS, cx: 1, cy: 2.5 }),
    svg("circle.face", { r: RADIUS - 0.5 }),
    svg("circle.groove", { r: RADIUS - 8 }),
    svg("rect.slab", { x: -25, y: 1 - SLAB / 2, width: 50, height: SLAB - 2, rx: 4 }),
    svg("text"),
  );
}
