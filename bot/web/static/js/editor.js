// Lets the user set up a position, the cube and the score by clicking. The result is an XGID, which the bot analyses
// like any other.

import { OPENING, turned } from "./board.js";
import { fill, html, svg } from "./dom.js";
import { BAR, OFF, OTHER, RADIUS, area, column, pipCount, room } from "./geometry.js";
import { recall, remember } from "./memory.js";

const CHECKERS = 15;
const LONGEST_MATCH = 25;
const OWNERS = { near: 1, far: -1 };
/** The states of the cube, in the order in which clicks turn it. */
const CUBES = [{ value: 1 }, ...[2, 4, 8, 16, 32, 64].flatMap((value) => ["near", "far"].map((owner) => ({ value, owner })))];

const upTo = (last) => Array.from({ length: last + 1 }, (_, number) => number);
const options = (select, pairs, chosen) => {
  fill(select, pairs.map(([value, words]) => html("option", { value }, words)));
  select.value = chosen;
};

export class Editor {
  node = svg("g.editor", { hidden: "" });
  #form;
  #onChange;
  #board = OPENING;
  /** Every state since the editor was opened, for Undo. The last is the one that is shown. */
  #states = [];

  constructor(form, board, onChange) {
    this.#form = form;
    this.#onChange = onChange;
    const points = upTo(24).slice(1).map((point) => this.#zone(`Point ${point}`, "near", point, board));
    const bars = [this.#zone("Bottom player's bar", "near", BAR, board), this.#zone("Top player's bar", "far", BAR, board)];
    fill(this.node, points, bars);
    board.node.addEventListener("click", ({ target }) => this.isOpen && target.closest(".cube") && this.#turnCube());
    form.addEventListener("change", () => this.#change({}));
    form.addEventListener("submit", (event) => event.preventDefault());
    const press = (name, action) => form.querySelector(name).addEventListener("click", action);
    const bare = upTo(BAR).map((place) => (place === OFF ? CHECKERS : 0));
    press(".clear", () => this.#change({ near: bare, far: bare }));
    press(".opening", () => this.#change({ near: OPENING.near, far: OPENING.far }));
    press(".undo", () => this.#load(this.#states.splice(-2)[0]));
    press(".turn-cube", () => this.#turnCube());
    press(".swap", () => {
      const { near, far } = form.elements;
      [near.value, far.value] = [far.value, near.value];
      this.#change(turned(this.#board));
    });
  }

  get isOpen() {
    return !this.#form.hidden;
  }

  /** Opens the editor on an analysed position, or on the opening position if there is none. */
  open(view) {
    this.#states = [];
    this.#load(view);
  }

  /** Goes on with the position that was being set up before a reload, if it has this XGID. */
  reopen(xgid) {
    const kept = JSON.parse(recall("setup") || "{}");
    if (kept.xgid === xgid && !(this.isOpen && this.#states.at(-1).xgid === xgid)) this.open(kept);
    return kept.xgid === xgid;
  }

  #load({ board = OPENING, players, length = 0, rules = {} } = {}) {
    const { points, dice, crawford, jacoby, beavers } = this.#form.elements;
    const faces = board.dice?.faces.toSorted().reverse().join("");
    const rolls = upTo(6).slice(1).flatMap((high) => upTo(high).slice(1).map((low) => [`${high}${low}`, `${high}-${low}`]));
    options(dice, [["00", "None"], ...rolls], faces ?? "00");
    options(points, upTo(Math.max(length, LONGEST_MATCH)).map((number) => [number, number || "Money"]), length);
    this.#showScores(players?.near.score ?? 0, players?.far.score ?? 0);
    [crawford.checked, jacoby.checked, beavers.checked] = [board.crawford, rules.jacoby, rules.beavers];
    this.#reveal(true);
    this.#change({ ...board, cube: board.cube ?? CUBES[0] });
  }

  close() {
    this.#reveal(false);
  }

  #reveal(isOpen) {
    this.#form.hidden = !isOpen;
    this.node.toggleAttribute("hidden", !isOpen);
  }

  /** Fills the menus of the two scores. A score that is too high for the match length is lowered. */
  #showScores(...scores) {
    const { points, near, far } = this.#form.elements;
    const most = Math.max(0, points.value - 1);
    [near, far].forEach((select, index) => {
      options(select, upTo(most).map((number) => [number, number]), Math.min(scores[index], most));
      select.disabled = most === 0;
    });
  }

  #turnCube() {
    const { value, owner } = this.#board.cube;
    const index = CUBES.findIndex((cube) => cube.value === value && cube.owner === (owner ?? undefined));
    this.#change({ cube: CUBES[(index + 1) % CUBES.length] });
  }

  #zone(label, half, place, board) {
    // The bar's clickable area is shortened, because the cube sits at the ends of the bar and must stay clickable.
    const box = area(half, place, place === BAR ? 2 * RADIUS * room(BAR) : undefined);
    const zone = svg("g.slot", { role: "button", tabindex: 0, "aria-label": label }, svg("rect", { ...box, rx: 5 }));
    const edit = (count, isOther = false) => {
      const chosen = this.#form.elements.side.value;
      const side = place === BAR ? half : isOther ? OTHER[chosen] : chosen;
      const own = side === "near" || place === BAR ? place : BAR - place;
      const others = place === BAR ? 0 : this.#board[OTHER[side]][BAR - own];
      // A point that the other colour holds loses one checker at a time.
      if (others) this.#stack(OTHER[side], BAR - own, others - 1);
      else this.#stack(side, own, count(this.#board[side][own]));
    };
    const onClick = (event) => {
      event.preventDefault();
      const height = Math.max(1, Math.ceil(Math.abs(board.pointAt(event).y - column(half, place).y) / (2 * RADIUS)));
      const isOther = event.type === "contextmenu";
      // A screen reader's click has no coordinates, so it adds one checker.
      edit((count) => (event.detail || isOther ? clicked(count, height, room(place)) : count + 1), isOther);
    };
    zone.addEventListener("click", onClick);
    zone.addEventListener("contextmenu", onClick);
    zone.addEventListener("keydown", (event) => {
      const more = { Enter: 1, " ": 1, Backspace: -1, Delete: -1 }[event.key];
      if (!more) return;
      event.preventDefault();
      edit((count) => Math.max(0, count + more));
    });
    return zone;
  }

  /** Sets the number of checkers on a point, by taking them from the side's tray or returning them to it. */
  #stack(side, place, wanted) {
    const counts = [...this.#board[side]];
    const available = counts[place] + counts[OFF];
    counts[place] = Math.min(wanted, available);
    counts[OFF] = available - counts[place];
    this.#change({ [side]: counts }, wanted > available ? "All 15 are on the board. Click one to take it off." : "");
  }

  #change(changes, problem = "") {
    const { points, near, far, dice, crawford, jacoby, beavers } = this.#form.elements;
    this.#showScores(near.value, far.value);
    const [length, scores] = [Number(points.value), [Number(near.value), Number(far.value)]];
    crawford.disabled = scores.filter((score) => score === length - 1).length !== 1;
    crawford.checked &&= !crawford.disabled;
    crawford.parentNode.hidden = !length;
    jacoby.parentNode.hidden = beavers.parentNode.hidden = Boolean(length);
    const hasCube = length !== 1 && !crawford.checked;
    const board = (this.#board = { ...this.#board, ...changes, ...(hasCube ? {} : { cube: CUBES[0] }) });
    board.pips = { near: pipCount(board.near), far: pipCount(board.far) };
    const thrown = dice.value === "00" ? null : { side: "near", faces: [...dice.value].map(Number) };
    const rules = length ? Number(crawford.checked) : jacoby.checked + 2 * beavers.checked;
    const cube = [Math.log2(board.cube.value), OWNERS[board.cube.owner] ?? 0];
    const xgid = [`XGID=${letters(board)}`, ...cube, 1, dice.value, ...scores, rules, length, Math.max(10, cube[0])].join(":");
    const players = { near: { name: "On roll", score: scores[0] }, far: { name: "Opponent", score: scores[1] } };
    const shown = { ...board, turn: "near", dice: thrown, cube: hasCube ? board.cube : null, crawford: crawford.checked };
    this.#form.querySelector(".turn-cube").disabled = !hasCube;
    this.#form.querySelector(".problem").textContent = problem;
    const state = { board: shown, players, length, xgid, rules: { jacoby: jacoby.checked, beavers: beavers.checked } };
    if (xgid !== this.#states.at(-1)?.xgid) this.#states.push(state);
    this.#form.querySelector(".undo").disabled = this.#states.length < 2;
    remember("setup", JSON.stringify(state));
    this.#onChange(state);
  }
}

/**
 * Returns a stack's count after a click. A click above the stack fills it to that height, and a click on a checker
 * removes it with those above it.
 */
function clicked(count, height, shown) {
  if (height > shown) return Math.max(count, shown - 1) + 1;
  if (height === shown && count > shown) return count - 1;
  return height > count ? height : height - 1;
}

function letters({ near, far }) {
  const letter = (first, count) => count && String.fromCharCode(first.charCodeAt(0) + count - 1);
  return upTo(BAR).map((place) => (place > OFF && letter("A", near[place])) || (place < BAR && letter("a", far[BAR - place])) || "-").join("");
}
