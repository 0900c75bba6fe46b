// The Analyse tab. Its address is #analyse/ID, with ?played=PLAY for a play made in a match, or ?setup while editing.

import { addressOf, showAddress } from "./address.js";
import { Contest } from "./contest.js";
import { button, fill, html, isStale } from "./dom.js";
import { Editor } from "./editor.js";
import { moment, plural, roll, stakesInWords } from "./format.js";
import { showToast } from "./problems.js";
import { showGrids, showWindow } from "./reasons.js";
import { ask, follow } from "./socket.js";
import { Table } from "./table.js";

const USUAL_PLAYS = 4;

export function startAnalyse(tab) {
  const part = (name) => tab.querySelector(name);
  const form = part(".question");
  const { position, dice, seconds, trials } = form.elements;
  const table = new Table(part(".table"));
  const chooser = new Chooser(part(".chooser"), () => draw());
  const compared = [...tab.querySelectorAll(".why select")];
  let analysis;
  let pointed = null;
  let isAwaited = false;
  let areDiceOlder = false;
  let isComparisonChosen = false;
  let explained = "";
  let legalPlays = [];
  const onPoint = (steps) => {
    pointed = steps;
    draw();
  };
  const contest = new Contest(part(".contest"), onPoint, { withChances: true });
  const editor = new Editor(part(".setup"), table.board, (view) => {
    [position.value, dice.value, analysis] = [view.xgid, "", view];
    if (!tab.hidden) showAddress(`#analyse/${view.xgid}?setup`);
    draw();
  });

  /** Whether the form still asks about the position that is shown. */
  const isCurrent = () => position.value === analysis?.xgid && !dice.value;

  function draw() {
    if (!analysis) return;
    const { thought, length, xgid, played, gnubg_id: gnubgId } = analysis;
    const steps = thought && (pointed ?? thought.verdict.candidates?.[0].steps);
    table.show(analysis, [stakesInWords(length)], steps && { side: "near", steps });
    if (thought) contest.show(thought, `${xgid} ${thought.progress == null}`, played);
    chooser.show(isCurrent() && thought ? analysis : null, legalPlays);
    tab.classList.toggle("editing", editor.isOpen);
    part(".contest").hidden = part(".why").hidden = !thought;
    part(".stop").disabled = !thought?.is_running;
    part(".roll-out").textContent = chooser.isSameRollout ? "Extend" : "Roll out";
    part(".ids").hidden = false;
    if (isStale(part(".ids"), [xgid, gnubgId])) fill(part(".ids"), entry("XGID", xgid), gnubgId && entry("GNU Backgammon id", gnubgId));
    if (thought) explain();
  }

  /**
   * Asks for the grids of rolls after the two compared plays. These are the best play and the one that was made, or
   * else the second best, until the player chooses others.
   */
  function explain() {
    const { thought, xgid, played } = analysis;
    const listed = thought.verdict.candidates?.map(({ play }) => play) ?? [];
    compared.forEach((select, index) => {
      const kept = select.value;
      const options = legalPlays.map((play) => html("option", { value: play }, play || "No move"));
      if (isStale(select, legalPlays)) fill(select, index > 0 && html("option", { value: "" }, "No other play"), options);
      select.value = isComparisonChosen ? kept : ((index > 0 && played !== listed[0] && played) || listed[index]) ?? "";
    });
    part(".why .fields").hidden = listed.length === 0;
    part(".why .about").textContent = `Your equity, in points a game, after each of ${listed.length ? "their" : "your"} next rolls.`;
    const plays = listed.length ? [...new Set(compared.map(({ value }) => value))].filter((play, index) => play || !index) : [];
    const question = JSON.stringify([xgid, plays, !listed.length && thought.is_running]);
    if (question !== explained && !tab.hidden && ask("explain", { plays })) explained = question;
  }

  function send(request, details) {
    form.querySelector(".problem").textContent = "";
    const played = isCurrent() ? analysis.played ?? "" : "";
    isAwaited = ask(request, { position: position.value, dice: dice.value, are_dice_older: areDiceOlder, played, ...details });
  }

  const analyse = () => send("analyse", { seconds: Number(seconds.value) });

  follow("legal_plays", (plays) => (legalPlays = plays));
  follow("analysis", (view) => {
    const isNew = view.xgid !== analysis?.xgid || view.played !== analysis.played;
    // A rollout that is still running must not take the board from somebody who has begun to set up a position.
    if (editor.isOpen && !isAwaited) return;
    if (isNew) {
      [pointed, isComparisonChosen, explained] = [null, false, ""];
      showGrids(part(".grids"), []);
      showWindow(part(".window"), null);
    }
    // The dice are part of the XGID now. Left in their box, they would be used for the next position too.
    if (isAwaited || isNew) [position.value, dice.value] = [view.xgid, ""];
    [analysis, isAwaited] = [view, false];
    editor.close();
    // The address names the position, so that it can be shared and a reload loses nothing.
    if (!tab.hidden) showAddress(addressOf(`analyse/${view.xgid}`, { played: view.played }));
    draw();
  });
  follow("reasons", ({ xgid, grids, window }) => {
    if (xgid !== analysis?.xgid) return;
    showGrids(part(".grids"), grids);
    showWindow(part(".window"), window);
  });
  follow("rollouts", (rollouts) => {
    part(".rollouts").hidden = rollouts.length === 0;
    showRollouts(part(".rollouts ul"), rollouts);
  });
  follow("problem", ({ about }) => about !== "explain" && (isAwaited = false));
  follow("link", () => (explained = ""));

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    analyse();
  });
  position.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.shiftKey) return;
    event.preventDefault();
    analyse();
  });
  for (const field of [position, dice]) {
    field.addEventListener("input", () => {
      areDiceOlder = field === position;
      draw();
    });
  }
  part(".why").addEventListener("change", () => {
    isComparisonChosen = true;
    explain();
  });
  table.board.node.append(editor.node);
  part(".roll-out").addEventListener("click", () => send("roll_out", { trials: Number(trials.value), plays: chooser.plays }));
  part(".stop").addEventListener("click", () => ask("stop_analysis"));
  part(".edit").addEventListener("click", () => editor.open(analysis));

  return (id, options) => {
    if (!id || (options.has("setup") && editor.reopen(id))) return;
    [position.value, dice.value] = [id, ""];
    send("open_analysis", { seconds: Number(seconds.value), played: options.get("played") ?? "" });
  };
}

/** Lets the player choose the plays of a rollout. The play that was made in the match is always among them. */
class Chooser {
  #node;
  #analysis = null;
  /** The set of plays that the player has ticked. It is null until they have changed the usual choice. */
  #chosen = null;
  #added = [];

  constructor(node, onChange) {
    this.#node = node;
    node.addEventListener("change", ({ target }) => {
      this.#chosen = new Set(this.plays);
      if (target.matches("select")) this.#added.push(target.value);
      this.#chosen[target.checked === false ? "delete" : "add"](target.value);
      onChange();
    });
  }

  get #listed() {
    return this.#analysis?.thought.verdict.candidates ?? [];
  }

  get #rolledOut() {
    return this.#analysis?.thought.progress == null ? [] : this.#listed.filter(({ trials }) => trials).map(({ play }) => play);
  }

  get plays() {
    if (!this.#analysis) return [];
    const usual = this.#rolledOut.length ? this.#rolledOut : this.#listed.slice(0, USUAL_PLAYS).map(({ play }) => play);
    return [...new Set([...(this.#chosen ?? usual), ...(this.#analysis.played ? [this.#analysis.played] : [])])];
  }

  /** Whether more trials would be added to the rollout that is shown. */
  get isSameRollout() {
    return Boolean(this.#analysis?.thought.progress) && String(this.plays.toSorted()) === String(this.#rolledOut.toSorted());
  }

  show(analysis, legalPlays) {
    if (analysis?.xgid !== this.#analysis?.xgid) [this.#chosen, this.#added] = [null, []];
    this.#analysis = analysis;
    this.#node.hidden = !analysis || legalPlays.length < 2;
    if (this.#node.hidden) return;
    const { plays } = this;
    const offered = [...new Set([...this.#listed.map(({ play }) => play), ...plays, ...this.#added])];
    const [boxes, select] = [this.#node.querySelector("div"), this.#node.querySelector("select")];
    if (isStale(boxes, [offered.toSorted(), analysis.played, legalPlays])) {
      const box = (play) => html("input", { type: "checkbox", value: play });
      fill(boxes, offered.map((play) => html("label.switch", {}, box(play), play, play === analysis.played && html("span.tag", {}, "played"))));
      const others = legalPlays.filter((play) => !offered.includes(play));
      fill(select, html("option", { value: "" }, "Add another play"), others.map((value) => html("option", { value }, value)));
      select.hidden = others.length === 0;
    }
    for (const box of boxes.querySelectorAll("input")) {
      box.checked = plays.includes(box.value);
      box.disabled = box.value === analysis.played || (box.checked && plays.length === 1);
    }
    this.#node.querySelector("summary").textContent = `Plays to roll out: ${plays.length}`;
  }
}

/** Lists the saved rollouts. The links are not redrawn when only their figures change, so they stay clickable. */
function showRollouts(list, rollouts) {
  const link = ({ xgid, dice, played, at }) => {
    const words = [dice ? `${roll(dice)} to play` : "Cube decision", moment(at)].join(" · ");
    return html("li.heading", {}, html("a", { href: addressOf(`analyse/${xgid}`, { played }) }, words), html("span.light"));
  };
  if (isStale(list, rollouts.map(({ xgid, at }) => [xgid, at]))) fill(list, rollouts.map(link));
  rollouts.forEach(({ trials, is_running: isRunning }, index) => {
    const light = list.children[index].lastChild;
    [light.textContent, light.dataset.state] = [plural(trials, "trial"), isRunning ? "busy" : ""];
  });
}

function entry(name, id) {
  const text = html("dd", {}, id);
  const copy = button("button.slight", "Copy", async () => {
    getSelection().selectAllChildren(text);
    // Over plain HTTP to another machine, browsers have no `navigator.clipboard`, only the older `execCommand`.
    const isCopied = await (navigator.clipboard?.writeText(id).then(() => true, () => false) ?? document.execCommand("copy"));
    showToast(isCopied ? `${name} copied` : "The browser does not let the page copy. The id is selected for you.");
  });
  copy.ariaLabel = `Copy the ${name}`;
  return [html("dt.heading", {}, name, copy), text];
}
