// The candidates of one decision as equity bars with their confidence intervals.

import { fill, html } from "./dom.js";
import { capital, count, percent, plural, roll, signed } from "./format.js";
import { cubeCandidates, cubeWords, playCandidates, playSpan } from "./candidates.js";

const ROW_REM = 2.75;
const ROW_WITH_CHANCES_REM = 4.05;

class Row {
  label = html("span.words");
  detail = html("span.detail");
  figure = html("span.figure");
  bar = html("i.bar");
  interval = html("i.interval");
  chances = html("span.chances");
  node = html("li", { tabindex: 0 }, this.label, this.detail, this.figure, html("span.track", {}, this.bar, this.interval), this.chances);

  show(candidate, topRem, along, withChances) {
    const { label, equity, margin, trials, reason, leads, isPlayed } = candidate;
    this.steps = candidate.steps;
    fill(this.label, label, isPlayed && html("span.tag", {}, "played"));
    this.figure.textContent = signed(equity);
    const spread = margin >= 0.0005 && `± ${margin.toFixed(3)}`;
    this.detail.textContent = reason ?? [spread, trials && plural(trials, "trial")].filter(Boolean).join(" · ");
    this.node.title = trials == null ? "" : plural(trials, "trial");
    this.node.className = reason ? "pruned" : leads ? "leader" : "alive";
    this.node.style.transform = `translateY(${topRem}rem)`;
    this.chances.hidden = !withChances;
    if (withChances) fill(this.chances, chancesInWords(candidate.chances));
    this.bar.style.width = `${along(equity)}%`;
    this.interval.style.left = `${along(equity - margin)}%`;
    this.interval.style.right = `${100 - along(equity + margin)}%`;
    this.interval.hidden = along(equity + margin) === along(equity - margin);
  }
}

export class Contest {
  #title = html("h2");
  #state = html("span.light");
  #list = html("ol.candidates");
  #chances = html("div.chances");
  #summary = html("p.soft.small");
  #rows = new Map();
  #decision = null;
  #span = 0;
  #progress = html("progress", { "aria-label": "Rollout", hidden: "" });
  #onPoint;
  #withChances;

  /**
   * `onPoint` is called with a play's steps when the pointer or the focus reaches it, and with null when it leaves.
   * With `withChances`, each play's row shows its own chances.
   */
  constructor(node, onPoint, { withChances = false } = {}) {
    this.#withChances = withChances;
    this.#onPoint = onPoint;
    fill(node, html("div.heading", {}, this.#title, this.#state), this.#progress, this.#list, this.#chances, this.#summary);
  }

  explain(title, text) {
    this.#begin(null);
    this.#title.textContent = title;
    this.#summary.textContent = text;
    this.#state.hidden = this.#chances.hidden = this.#list.hidden = true;
  }

  /**
   * Draws a search's result. `decision` is any text that stays the same throughout one decision. The play called
   * `played` is tagged.
   */
  show(thought, decision, played = "") {
    const { verdict, is_running: isRunning } = thought;
    const isPlay = verdict.kind === "play";
    const candidates = isPlay ? playCandidates(verdict) : cubeCandidates(verdict);
    for (const candidate of candidates) candidate.isPlayed = candidate.label === played;
    if (decision !== this.#decision) {
      this.#begin(decision);
      this.#span = isPlay && playSpan(candidates);
    }
    const equities = candidates.map(({ equity }) => equity);
    const low = isPlay ? equities[0] - this.#span : Math.min(...equities) - 0.3;
    const high = isPlay ? equities[0] + this.#span / 2 : Math.max(...equities) + 0.15;
    this.#showCandidates(candidates, (equity) => Math.min(100, Math.max(1.5, (100 * (equity - low)) / (high - low))));
    this.#showChances(verdict.chances);
    this.#progress.hidden = !isRunning || thought.progress == null;
    this.#progress.value = thought.progress ?? 0;
    this.#title.textContent = title(thought);
    this.#summary.textContent = summary(thought);
    this.#state.textContent = isRunning ? working(thought) : thought.is_stopped ? "Stopped" : thought.answer == null ? "Done" : "Played";
    this.#state.dataset.state = isRunning ? "busy" : "";
    this.#state.hidden = this.#list.hidden = false;
    this.#chances.hidden = isPlay && this.#withChances;
  }

  #begin(decision) {
    this.#decision = decision;
    this.#rows.clear();
    fill(this.#list);
  }

  #showCandidates(candidates, along) {
    const rows = new Map(candidates.map(({ label }) => [label, this.#rows.get(label) ?? this.#newRow()]));
    for (const [label, row] of this.#rows) if (!rows.has(label)) row.node.remove();
    const withChances = this.#withChances && Boolean(candidates[0].chances);
    const rowRem = withChances ? ROW_WITH_CHANCES_REM : ROW_REM;
    candidates.forEach((candidate, rank) => rows.get(candidate.label).show(candidate, rank * rowRem, along, withChances));
    this.#rows = rows;
    // A screen reader and the Tab key follow the order of the elements, and not where they are drawn.
    const focused = document.activeElement;
    [...rows.values()].forEach(({ node }, rank) => {
      const occupant = this.#list.children[rank];
      if (occupant !== node) this.#list[this.#list.moveBefore ? "moveBefore" : "insertBefore"](node, occupant);
    });
    if (focused !== document.activeElement) focused.focus();
    this.#list.style.height = `${candidates.length * rowRem}rem`;
  }

  #newRow() {
    const row = new Row();
    for (const name of ["pointerenter", "focus"]) row.node.addEventListener(name, () => this.#onPoint(row.steps));
    for (const name of ["mouseleave", "blur"]) row.node.addEventListener(name, () => this.#onPoint(null));
    this.#list.append(row.node);
    return row;
  }

  #showChances(chances) {
    const [win, winGammon, winBackgammon, lose, loseGammon, loseBackgammon] = chances;
    const parts = [winGammon + winBackgammon, win, lose, loseGammon + loseBackgammon];
    const slices = parts.map((part) => {
      const slice = html("i");
      slice.style.flexGrow = part;
      return slice;
    });
    fill(this.#chances, html("div.slices", {}, slices), chancesInWords(chances));
  }
}

function chancesInWords(chances) {
  return ["Win", "Lose"].map((verb, index) => {
    const [single, gammon, backgammon] = chances.slice(3 * index);
    const gammons = gammon + backgammon;
    return html("span", {}, html("b", {}, `${verb} ${percent(single + gammons)}`), ` ${percent(gammons)} gammon`);
  });
}

const working = ({ progress }) => (progress == null ? "Thinking" : `Rolling out: ${Math.floor(100 * progress)}%`);

function title({ verdict, question, answer }) {
  if (verdict.kind === "play") return `${roll(verdict.dice)} to play`;
  if (!question) return cubeWords(verdict);
  return answer ? capital(answer) : { double: "Double?", take: "Take or pass?" }[question];
}

function summary({ verdict, question, seconds, fallback, progress }) {
  const parts = [
    progress != null && "Rollout",
    verdict.kind === "play" && plural(verdict.legal_plays, "legal play"),
    question === "take" && "From the doubler's side",
    verdict.trials ? `${count(verdict.trials)} trials` : "no trials",
    seconds != null && `${seconds.toFixed(2)} s`,
    fallback,
  ];
  return capital(parts.filter(Boolean).join(" · "));
}
