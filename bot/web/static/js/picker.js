// Choosing a move by click, tap or key: first the checker, then where it goes. The bot says which moves are legal.

import { fill, isStale, svg } from "./dom.js";
import { BAR, MIDDLE, OFF, POINT_WIDTH, RADIUS, TOP, column, spot } from "./geometry.js";

const NAMES = { [BAR]: "the bar", [OFF]: "the tray" };

export class Picker {
  node = svg("g.picker");
  #onMove;
  #moves = [];
  #counts = [];
  #source = null;

  constructor(onMove) {
    this.#onMove = onMove;
  }

  show(moves, counts) {
    if (!isStale(this.node, [moves, counts])) return;
    [this.#moves, this.#counts] = [moves, counts];
    const sources = new Set(moves.map(({ source }) => source));
    this.#select(sources.size === 1 ? moves[0].source : null);
  }

  /** With no checker in hand. */
  drop() {
    this.#select(null);
  }

  #select(source) {
    this.#source = source;
    const roles = new Map(this.#moves.map((move) => [move.source, move.source === source ? "held" : "source"]));
    for (const move of this.#moves) if (move.source === source) roles.set(move.target, "target");
    const hadFocus = this.node.contains(document.activeElement) && document.activeElement.matches(":focus-visible");
    fill(this.node, [...roles].map(([place, role]) => this.#zone(place, role)));
    if (hadFocus) (this.node.querySelector(".target") ?? this.node.firstChild)?.focus();
  }

  #pick(place, role) {
    if (role === "source") return this.#select(place);
    // A second click on the checker in hand plays the first die that it can: the moves come with the larger first.
    const isMeant = ({ source, target }) => source === this.#source && (role === "held" || target === place);
    this.#onMove(this.#moves.find(isMeant));
  }

  #zone(place, role) {
    const { x, y, way } = column("near", place);
    const reach = MIDDLE - TOP - (place === BAR ? 42 : 28);
    const centre = spot("near", place, this.#counts[place] - (role === "target" ? 0 : 1));
    const label = `${role === "target" ? "Move to" : "Move from"} ${NAMES[place] ?? place}`;
    const zone = svg(
      `g.zone.${role}`,
      { role: "button", tabindex: 0, "aria-label": label, "data-place": place },
      svg("rect", { x: x - POINT_WIDTH / 2, y: way > 0 ? y : y - reach, width: POINT_WIDTH, height: reach, rx: 5 }),
      svg("circle", { cx: x, cy: place === OFF ? y - reach / 2 : centre.y, r: role === "target" ? 14 : RADIUS - 1 }),
    );
    zone.addEventListener("click", (event) => {
      event.stopPropagation();
      this.#pick(place, role);
    });
    zone.addEventListener("keydown", (event) => {
      if (event.key === "Escape") this.drop();
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      this.#pick(place, role);
    });
    return zone;
  }
}
