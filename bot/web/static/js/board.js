// The SVG board, put together from its layers.

import { arrows, trails } from "./arrows.js";
import { Checkers } from "./checkers.js";
import { cloth } from "./cloth.js";
import { cube, dice } from "./dice.js";
import { fill, isStale, svg } from "./dom.js";
import { BAR, HEIGHT, OTHER, SIDES, WIDTH } from "./geometry.js";
import { setting } from "./settings.js";

const START = Array.from({ length: BAR + 1 }, (_, place) => ({ 24: 2, 13: 5, 8: 3, 6: 5 })[place] ?? 0);
export const OPENING = { near: START, far: START, pips: { near: 167, far: 167 }, cube: { value: 1 } };

/** Gives the same board with the other player at the bottom. */
export function turned(board) {
  const { near, far, pips, turn, dice: thrown, cube: stake } = board;
  return {
    ...board,
    near: far,
    far: near,
    pips: { near: pips.far, far: pips.near },
    turn: OTHER[turn],
    dice: thrown && { ...thrown, side: OTHER[thrown.side] },
    cube: stake && { ...stake, owner: OTHER[stake.owner], offered_to: OTHER[stake.offered_to] },
  };
}

export class Board {
  checkers = { near: new Checkers("near"), far: new Checkers("far") };
  #marks = svg("g");
  #pieces = svg("g");

  constructor() {
    const layers = [cloth(), this.checkers.far.node, this.checkers.near.node, this.#marks, this.#pieces];
    for (const layer of layers) layer.setAttribute("aria-hidden", true);
    this.node = svg("svg.board", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "group" }, layers);
  }

  /** Converts a pointer's position to the coordinates of the board's SVG. */
  pointAt({ clientX, clientY }) {
    const { left, top, width } = this.node.getBoundingClientRect();
    const x = ((clientX - left) * WIDTH) / width;
    return { x: setting("home") === "left" ? WIDTH - x : x, y: ((clientY - top) * WIDTH) / width };
  }

  /**
   * Draws the board. `plan` is a play to draw as arrows, {side, steps}, in place of the last move's. It may also have
   * `instead`, the steps of the mistake that was made.
   */
  show(board, plan = null) {
    if (!isStale(this.node, [board, plan])) return;
    for (const side of SIDES) this.checkers[side].show(board[side]);
    const { side, steps } = plan ?? board.moved ?? {};
    const instead = plan?.instead && svg("g.instead", {}, arrows(side, plan.instead, board[side]));
    fill(this.#marks, instead, side && (plan ? arrows : trails)(side, steps, board[side]));
    this.#marks.setAttribute("class", plan ? "plan" : "trails");
    fill(this.#pieces, board.cube && cube(board.cube), board.dice && dice(board.dice));
    const rolled = board.dice ? `, dice ${board.dice.faces.join(" ")}` : "";
    this.node.ariaLabel = `Backgammon board: ${board.pips.near} pips against ${board.pips.far}${rolled}`;
  }
}
