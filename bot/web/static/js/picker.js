// Lets the player move: drag a checker, or pick it and then its point by click, tap or key. The bot says which moves
// are legal.

import { fill, isStale, svg } from "./dom.js";
import { BAR, MIDDLE, OFF, POINT_WIDTH, RADIUS, area, column, spot } from "./geometry.js";
import { setting } from "./settings.js";

const NAMES = { [BAR]: "the bar", [OFF]: "the tray" };
/** A press that moves by fewer pixels than this is a click, not a drag. */
const DRAG_PIXELS = 8;

export class Picker {
  node = svg("g.picker");
  #board;
  #onMove;
  #moves = [];
  #counts = [];
  #firstDie = 0;
  #source = null;
  #press = null;

  /** `onMove` is called with the chosen move, and returns whether it could be sent. */
  constructor(board, onMove) {
    this.#board = board;
    this.#onMove = onMove;
    this.node.addEventListener("pointerdown", (event) => this.#begin(event));
    addEventListener("pointermove", (event) => event.pointerId === this.#press?.id && this.#drag(event));
    addEventListener("pointerup", (event) => event.pointerId === this.#press?.id && this.#release(event));
    addEventListener("pointercancel", (event) => event.pointerId === this.#press?.id && this.drop());
    this.node.addEventListener("click", (event) => {
      event.stopPropagation();
      const zone = event.target.closest(".zone");
      if (zone) this.#pick(Number(zone.dataset.place), Boolean(setting("oneClick")));
    });
  }

  /** Offers the legal moves. `firstDie` is the die that a single click plays, if it can. */
  show(moves, counts, firstDie) {
    this.#firstDie = firstDie;
    if (!isStale(this.node, [moves, counts])) return;
    [this.#moves, this.#counts] = [moves, counts];
    this.#letGo();
    const sources = new Set(moves.map(({ source }) => source));
    this.#select(sources.size === 1 ? moves[0].source : null);
  }

  /** Puts back the checker that is in hand, if there is one. */
  drop() {
    this.#letGo();
    this.#board.checkers.near.putBack();
    this.#select(null);
  }

  get #isDragging() {
    return this.node.matches(".dragging");
  }

  #letGo() {
    this.#press = null;
    this.node.classList.remove("dragging");
  }

  #from(place) {
    return this.#moves.filter(({ source }) => source === place);
  }

  #select(source) {
    this.#source = source;
    const roles = new Map(this.#moves.map((move) => [move.source, move.source === source ? "held" : "source"]));
    for (const { target } of this.#from(source)) roles.set(target, "target");
    const hadFocus = this.node.contains(document.activeElement) && document.activeElement.matches(":focus-visible");
    fill(this.node, [...roles].map(([place, role]) => this.#zone(place, role)));
    if (hadFocus) (this.node.querySelector(".target") ?? this.node.firstChild)?.focus();
  }

  #pick(place, movesAtOnce) {
    const arrival = this.#from(this.#source).find(({ target }) => target === place);
    if (arrival) return this.#onMove(arrival);
    if (place !== this.#source && !movesAtOnce) return this.#select(place);
    const moves = this.#from(place);
    this.#onMove(moves.find(({ target }) => target === Math.max(OFF, place - this.#firstDie)) ?? moves[0]);
  }

  #begin({ target, button, isPrimary, pointerId, clientX, clientY }) {
    const place = Number(target.closest(".zone")?.dataset.place);
    if (button === 0 && isPrimary && this.#from(place).length) this.#press = { id: pointerId, place, clientX, clientY };
  }

  #drag(event) {
    const { id, place, clientX, clientY } = this.#press;
    if (!this.#isDragging) {
      if (Math.hypot(event.clientX - clientX, event.clientY - clientY) < DRAG_PIXELS) return;
      // The pointer is captured because the pressed zone is about to be redrawn, and the click that ends a drag must
      // not reach another zone.
      this.node.setPointerCapture(id);
      this.node.classList.add("dragging");
      this.#select(place);
    }
    this.#board.checkers.near.carry(place, this.#board.pointAt(event));
  }

  #release(event) {
    const [{ place }, wasDragged] = [this.#press, this.#isDragging];
    this.#letGo();
    if (!wasDragged) return;
    const { x, y } = this.#board.pointAt(event);
    const isOver = (wanted) => {
      const centre = column("near", wanted);
      return Math.abs(centre.x - x) <= POINT_WIDTH / 2 && (wanted === OFF || centre.y < MIDDLE === y < MIDDLE);
    };
    const move = this.#from(place).find(({ target }) => isOver(target));
    if (!move || !this.#onMove(move)) this.drop();
  }

  #zone(place, role) {
    const box = area("near", place);
    const centre = spot("near", place, this.#counts[place] - (role === "target" ? 0 : 1));
    const label = `${role === "target" ? "Move to" : "Move from"} ${NAMES[place] ?? place}`;
    const zone = svg(
      `g.zone.${role}`,
      { role: "button", tabindex: 0, "aria-label": label, "data-place": place },
      svg("rect", { ...box, rx: 5 }),
      svg("circle", { cx: centre.x, cy: place === OFF ? box.y + box.height / 2 : centre.y, r: role === "target" ? 14 : RADIUS - 1 }),
    );
    // Without this, the browser takes a quick drag for a scroll, and swallows the next tap as the one that stops it.
    zone.addEventListener("touchmove", (event) => this.#isDragging && event.preventDefault(), { passive: false });
    zone.addEventListener("keydown", (event) => {
      if (event.key === "Escape") this.drop();
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      this.#pick(place, false);
    });
    return zone;
  }
}
