// A small live board for each match, to choose the large one from.

import { Board } from "./board.js";
import { html } from "./dom.js";

export class Gallery {
  #node;
  #cards = new Map();

  constructor(node) {
    this.#node = node;
  }

  show(matches, chosen) {
    const shown = matches.size > 1 ? matches : new Map();
    this.#node.hidden = shown.size === 0;
    for (const [id, card] of this.#cards) {
      if (shown.has(id)) continue;
      card.node.remove();
      this.#cards.delete(id);
    }
    for (const [id, { board, players, is_over: isOver }] of shown) {
      const card = this.#cards.get(id) ?? this.#add(id);
      card.board.show({ ...board, moved: null });
      card.near.textContent = players.near.name;
      card.far.textContent = players.far.name;
      card.score.textContent = `${players.near.score}–${players.far.score}`;
      card.node.classList.toggle("over", isOver);
      card.node.ariaCurrent = id === chosen ? "true" : null;
    }
  }

  #add(id) {
    const card = { board: new Board(), near: html("bdi"), score: html("b"), far: html("bdi") };
    card.node = html("a", { href: `#watch/${id}` }, card.board.node, html("span", {}, card.near, card.score, card.far));
    this.#node.append(card.node);
    this.#cards.set(id, card);
    return card;
  }
}
