// A board between its two players, with their scores, pip counts and clocks.

import { Board, OPENING } from "./board.js";
import { Clock } from "./clock.js";
import { fill, html, isStale } from "./dom.js";
import { SIDES } from "./geometry.js";
import { positionInWords } from "./spoken.js";

export const EMPTY_TABLE = { board: OPENING };

class PlayerRow {
  name = html("bdi.name");
  score = html("span.score", { title: "Score" });
  pips = html("span.pips");
  note = html("span.note");
  clock = new Clock();

  constructor(side) {
    const parts = [html(`i.disc.${side}`), this.name, this.score, this.pips, this.note, this.clock.node];
    this.node = html(`div.player.${side}`, {}, parts);
  }
}

export class Table {
  board = new Board();
  #players = { near: new PlayerRow("near"), far: new PlayerRow("far") };
  #banner = html("bdi.banner", { role: "status" });
  #words = html("div.spoken", { role: "region", "aria-label": "The position in words" });

  constructor(node) {
    const surface = html("div.surface", {}, this.board.node, this.#banner, this.#words);
    fill(node, this.#players.far.node, surface, this.#players.near.node);
    this.show(EMPTY_TABLE);
  }

  /** Draws the table. `terms` are short texts on what is played for, such as the match length and the time control. */
  show({ board, players, clocks, result }, terms = [], plan = null) {
    this.board.show(board, plan);
    this.#banner.textContent = result ?? "";
    const sentences = positionInWords(board, players);
    if (isStale(this.#words, sentences)) fill(this.#words, sentences.map((sentence) => html("p", {}, sentence)));
    for (const side of SIDES) {
      const player = this.#players[side];
      player.node.classList.toggle("vacant", !players);
      player.node.classList.toggle("on-roll", board.turn === side);
      player.name.textContent = players?.[side].name ?? "";
      player.score.textContent = players?.[side].score ?? "";
      player.pips.textContent = `${board.pips[side]} pips`;
      player.clock.show(clocks?.[side]);
    }
    const [length, ...rest] = terms;
    this.#players.far.note.textContent = [length, board.crawford && "Crawford"].filter(Boolean).join(" · ");
    this.#players.near.note.textContent = rest.filter(Boolean).join(" · ");
  }
}
