// Steps through one recorded game.

import { addressOf, showAddress } from "./address.js";
import { button, fill, html } from "./dom.js";
import { capital, matchLength, plural, signed } from "./format.js";
import { showGraph } from "./graph.js";
import { lineParts } from "./lines.js";
import { turned } from "./board.js";
import { OTHER } from "./geometry.js";
import { markCurrent, startSteps } from "./stepper.js";
import { Table } from "./table.js";

export class Replay {
  #node;
  #table;
  #game = null;
  #index = 0;

  constructor(node) {
    this.#node = node;
    this.#table = new Table(node.querySelector(".table"));
    startSteps(node, (step) => this.#go(this.#index + step));
  }

  show(recorded, turn) {
    const game = recorded.match.is_on_page ? fromPersonsSide(recorded) : recorded;
    const { frames } = (this.#game = game);
    const line = (frame, index) => {
      const equity = frame.decision?.equity;
      const marks = frame.marks ? html("span.soft.small", {}, ` (${frame.marks})`) : null;
      const parts = [lineParts(frame), marks, equity != null && html("span.figure", {}, signed(equity))];
      const gap = game.gaps.includes(index) && html("p.soft.small", {}, "Turns are missing here.");
      return html("li", {}, gap, button("button", parts, () => this.#go(index)));
    };
    fill(this.#node.querySelector(".lines"), frames.map(line));
    this.#go(turn);
  }

  #go(wanted) {
    const { frames, players, match, number } = this.#game;
    const index = (this.#index = Math.max(0, Math.min(wanted, frames.length - 1)));
    const { side, steps, board, text } = frames[index];
    const terms = [matchLength(match.length, match.they_had_help), match.server, match.time_control];
    this.#table.show({ board, players, result: side ? null : text }, terms, side && { side, steps });
    const points = frames.map(({ decision }) => ({ value: decision?.equity }));
    showGraph(this.#node.querySelector(".graph"), "Bot's equity", points, index, (picked) => this.#go(picked));
    this.#showDecision(frames[index]);
    markCurrent(this.#node.querySelector(".lines"), index);
    if (this.#node.offsetParent) showAddress(`#history/${match.id}/${number + 1}/${index}`);
  }

  #showDecision({ decision, xgid, played }) {
    const card = this.#node.querySelector(".decision");
    const isPrivate = this.#game.is_private;
    const option = ([words, equity]) =>
      html(
        words === decision.choice ? "li.chosen" : "li",
        {},
        html("span.words", {}, words || "cannot move"),
        html("span.figure", {}, signed(equity)),
      );
    const effort = decision && [plural(decision.trials, "trial"), `${decision.seconds.toFixed(2)} s`, decision.fallback];
    const none = isPrivate ? "Hidden until the match is over." : "The bot made no decision here.";
    card.hidden = !xgid;
    fill(
      card,
      html("div.heading", {}, html("h2", {}, "The bot's view"), !isPrivate && html("a", { href: addressOf(`analyse/${xgid}`, { played }) }, "Analyse")),
      decision && html("ol.options", {}, decision.options.map(option)),
      html("p.soft.small", {}, effort ? capital(effort.filter(Boolean).join(" · ")) : none),
    );
  }
}

function fromPersonsSide(game) {
  const frames = game.frames.map((frame) => ({ ...frame, side: OTHER[frame.side], board: turned(frame.board) }));
  return { ...game, frames, players: { near: game.players.far, far: game.players.near } };
}
