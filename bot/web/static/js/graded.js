// Steps through a reviewed match, from one player's side.

import { addressOf } from "./address.js";
import { Choices, overMistake, tagged } from "./choices.js";
import { button, fill, html, isStale } from "./dom.js";
import { capital, count, matchLength, percent, roll, signed } from "./format.js";
import { framesOf, nameOf } from "./frames.js";
import { showGraph } from "./graph.js";
import { lineParts } from "./lines.js";
import { recall, remember } from "./memory.js";
import { markCurrent, startSteps } from "./stepper.js";
import { Table } from "./table.js";

const MARKS = { error: "?", blunder: "??" };

export class GradedMatch {
  #part;
  #table;
  #choices;
  #onPlace;
  #review;
  #loads = 0;
  #frames = [];
  #index = 0;
  #seat = 0;

  /** `onPlace` is called with "KEY/TURN/SEAT" after each step, for the address. */
  constructor(stage, onPlace) {
    const part = (this.#part = (name) => stage.querySelector(name));
    this.#onPlace = onPlace;
    this.#table = new Table(part(".table"));
    this.#choices = new Choices(part(".choices"), () => this.#showBoard(), ["Wins", "Equity", "Cost"]);
    startSteps(stage, (step) => this.go(this.#index + step), { n: () => this.#seek(1), p: () => this.#seek(-1) });
    for (const way of [-1, 1]) part(`[data-seek="${way}"]`).addEventListener("click", () => this.#seek(way));
    part("select").addEventListener("change", ({ target }) => this.go(this.#startOf(Number(target.value))));
    part(".swap").addEventListener("click", () => {
      if (this.#review.seat == null) remember("reviewed", nameOf(this.#review, 1 - this.#seat));
      this.go(this.#index, 1 - this.#seat);
    });
  }

  load(review) {
    // In an imported match, the bottom player is the one whom the user last put there, or else the one whose name the
    // user plays under.
    const names = review.players.map(({ name }) => name.toLowerCase());
    const known = ["reviewed", "name"].map((what) => names.indexOf(recall(what).toLowerCase())).find((seat) => seat >= 0);
    [this.#review, this.#index, this.#seat] = [review, 0, review.seat ?? known ?? 0];
    this.#loads++;
    fill(this.#part("select"), review.results.map((_, value) => html("option", { value }, `Game ${value + 1} of ${review.games}`)));
    fill(this.#part(".notes"), review.notes.map((note) => html("li", {}, note)));
  }

  go(wanted = this.#index, seat = this.#seat) {
    const part = this.#part;
    this.#seat = seat ? 1 : 0;
    if (isStale(part(".ratings"), [this.#loads, this.#seat])) this.#showPlayers();
    const frames = this.#frames;
    const index = (this.#index = Math.max(0, Math.min(wanted, frames.length - 1)));
    const { game, chance } = frames[index];
    if (isStale(part(".lines"), [this.#loads, this.#seat, game])) {
      fill(part(".lines"), frames.map((frame, number) => frame.game === game && this.#line(frame, number)));
    }
    part("select").value = game;
    for (const way of [-1, 1]) part(`[data-seek="${way}"]`).disabled = this.#mistake(way) < 0;
    const points = frames.map(({ chance: share, decision, side }) => ({
      value: share == null ? null : 2 * share - 1,
      mark: side === "near" && decision.severity,
      isBreak: !decision,
    }));
    const title = `${this.#review.length ? "Match" : "Game"}-winning chances${chance == null ? "" : `: ${percent(chance)}`}`;
    showGraph(part(".graph"), title, points, index, (picked) => this.go(picked));
    this.#showDecision(frames[index]);
    this.#showBoard();
    markCurrent(part(".lines"), index - this.#startOf(game));
    this.#onPlace(`${this.#review.key}/${index}/${this.#seat}`);
  }

  #startOf(game) {
    return this.#frames.findIndex((frame) => frame.game === game);
  }

  /** Finds the index of the bottom player's nearest mistake in that direction, or -1. */
  #mistake(way) {
    const isIt = ({ side, decision }, index) => side === "near" && decision.severity && Math.sign(index - this.#index) === way;
    return way > 0 ? this.#frames.findIndex(isIt) : this.#frames.findLastIndex(isIt);
  }

  #seek(way) {
    if (this.#mistake(way) >= 0) this.go(this.#mistake(way));
  }

  #showPlayers() {
    const review = this.#review;
    this.#frames = framesOf(review, this.#seat);
    const row = (side, seat) => {
      const { pr, errors, blunders, luck } = review.players[seat];
      const name = html("span", {}, html(`i.disc.${side}`), html("bdi.words", {}, nameOf(review, seat)));
      const cells = [count(errors), count(blunders), signed(luck, 2)].map((text) => html("td", {}, text));
      return html("tr", {}, html("th", { scope: "row" }, name), html("td.pr", {}, pr?.toFixed(1) ?? "–"), cells);
    };
    fill(this.#part(".ratings tbody"), row("near", this.#seat), row("far", 1 - this.#seat));
  }

  #line(frame, index) {
    const { severity, loss, is_illegal: isIllegal } = frame.decision ?? {};
    const spoken = severity && { role: "img", "aria-label": verdict(frame.decision)[1] };
    const mark = severity && html(`span.figure.${severity}`, spoken, `${MARKS[severity]} ${signed(-loss)}`);
    const parts = [lineParts(frame), isIllegal && html("span.tag", {}, "illegal"), mark];
    return html("li", {}, button("button", parts, () => this.go(index)));
  }

  #showDecision({ decision, text }) {
    const part = this.#part;
    const { played, choices = [], luck, dice, xgid } = decision ?? {};
    const all = !played || choices.some(({ notation }) => notation === played.notation) ? choices : [...choices, played];
    this.#choices.show(tagged(all, played?.notation));
    const [look, words] = decision ? verdict(decision) : ["", text];
    part(".decision").dataset.look = look;
    part(".decision h2").textContent = dice ? `${roll(dice)}: ${words}` : capital(words);
    part(".decision .luck").textContent = luck == null ? "" : `Luck ${signed(luck, 2)}`;
    part(".decision a").hidden = !xgid;
    if (xgid) part(".decision a").href = addressOf(`analyse/${xgid}`, { played: dice && !decision.is_illegal && played?.notation });
  }

  /** Draws the board with the picked choice, which at first is the best, over the mistake that was made. */
  #showBoard() {
    const review = this.#review;
    const { side, board, decision, text, game } = this.#frames[this.#index];
    const player = (seat) => ({ name: nameOf(review, seat), score: review.results[game].score[seat] });
    const players = { near: player(this.#seat), far: player(1 - this.#seat) };
    const isWrong = decision?.played && (decision.loss > 0 || decision.is_illegal);
    const plan = decision && overMistake(side, this.#choices.chosen, isWrong ? decision.played : null);
    const terms = [matchLength(review.length, review.had_help), review.source];
    this.#table.show({ board, players, result: decision ? null : text }, terms, plan);
  }
}

/** Gives the CSS class and the words of a decision's grade. */
function verdict({ played, loss, severity, is_illegal: isIllegal, is_counted: isCounted }) {
  if (isIllegal) return ["blunder", "illegal"];
  if (!played) return ["", "not played"];
  if (severity) return [severity, `${severity}, loses ${loss.toFixed(3)}`];
  if (loss >= 0.0005) return ["close", `close, loses ${loss.toFixed(3)}`];
  return isCounted ? ["best", "the best choice"] : ["", "nothing to decide"];
}
