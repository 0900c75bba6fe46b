// The drill, at #drill?player=NAME: the player's own mistakes come back as problems, which are answered on the board.

import { addressOf } from "./address.js";
import { Choices, overMistake, tagged } from "./choices.js";
import { button, fill, html, isStale } from "./dom.js";
import { capital, count, moment, plural, roll, stakesInWords } from "./format.js";
import { selectionIn, selectionInWords, withNames } from "./mistakes.js";
import { Picker } from "./picker.js";
import { showWindow } from "./reasons.js";
import { ask, follow } from "./socket.js";
import { EMPTY_TABLE, Table } from "./table.js";

const SECONDS_A_DAY = 86400;

export function startDrill(tab) {
  const part = (name) => tab.querySelector(name);
  const table = new Table(part(".table"));
  const picker = new Picker(table.board, (move) => ask("drill_move", move));
  const choices = new Choices(part(".choices"), () => drawBoard());
  let selection;
  let isEarly = false;
  let view = null;

  const next = () => ask("drill_next", { ...selection, is_early: isEarly });
  const confirm = () => ask("drill_answer");
  const goOnEarly = () => (isEarly = true) && next();

  /** Gives a heading, a sentence, and buttons as [label, action, whether it is enabled]. */
  function question() {
    const { board, outcome, moves, actions, kind } = view;
    if (!board && view.next_at == null) return ["Nothing to practise", "No mistake of this kind has cost 0.02 or more."];
    if (!board) return ["That is all for now", `The next problem is due on ${moment(view.next_at)}.`, ["Practise anyway", goOnEarly]];
    if (outcome) return [...verdict(outcome), ["Next problem", next]];
    if (kind === "play") {
      const hint = moves.length ? "Drag a checker, or click it." : "Confirm your play, or take it back.";
      return [`Play your ${roll(board.dice.faces)}`, hint, ["Undo", () => ask("drill_undo"), view.may_undo], ["Confirm", confirm, !moves.length]];
    }
    const answers = actions.map((action) => [capital(action), () => ask("drill_answer", { action })]);
    return kind === "double" ? ["Do you double?", "You are on roll.", ...answers] : [`They double to ${board.cube.value}`, "Do you take?", ...answers];
  }

  function draw() {
    const { outcome, counts, board, moves } = view;
    const [heading, sentence, ...answers] = question();
    const hadFocus = tab.querySelector(":is(.picker, .prompt) :focus-visible");
    picker.show(moves ?? [], board?.near, board?.dice?.faces[0]);
    part(".prompt").dataset.look = outcome ? (outcome.is_right ? "best" : "blunder") : "";
    part(".prompt h2").textContent = heading;
    part(".prompt p").textContent = sentence;
    if (isStale(part(".prompt .buttons"), answers)) {
      const buttons = answers.map(([label, action, isEnabled = true], index) => {
        // Neither answer to a cube problem is highlighted, as that would be a hint. The second half of a double click
        // is ignored, or it would answer the next question.
        const look = index === answers.length - 1 && !view.actions ? "button.primary" : "button";
        return Object.assign(button(look, label, (event) => (event.detail < 2 || label === "Undo") && action()), { disabled: !isEnabled });
      });
      fill(part(".prompt .buttons"), buttons);
    }
    // If the focused element has been removed, the focus moves to whatever is to be pressed next.
    if (hadFocus && !hadFocus.isConnected && !picker.node.contains(document.activeElement)) {
      (picker.node.querySelector(".zone") ?? part(".prompt .primary:enabled") ?? part(".prompt h2")).focus();
    }
    part(".counts").textContent = `${count(counts.due)} due again · ${count(counts.new)} new · ${count(counts.later)} for later`;
    part(".advice").hidden = !outcome;
    if (outcome) {
      choices.show(tagged(outcome.choices, outcome.given.notation, "yours"));
      showWindow(part(".window"), outcome.window, view.kind === "answer");
      part(".before").textContent = `In the match you chose ${outcome.played}.`;
      part(".to-analyse").href = addressOf(`analyse/${view.xgid}`, { played: view.kind === "play" && outcome.given.notation });
    }
    drawBoard();
  }

  function drawBoard() {
    if (!view.board) return table.show(EMPTY_TABLE);
    const { outcome } = view;
    const plan = outcome && overMistake("near", choices.chosen, outcome.is_right ? null : outcome.given);
    table.show(withNames(view, selection.player, "Opponent"), [stakesInWords(view.length)], plan);
  }

  follow("drill", (latest) => {
    view = latest;
    draw();
  });
  follow("problem", () => view && picker.drop());
  table.board.node.append(picker.node);
  table.board.node.addEventListener("click", ({ target }) => (target.closest(".die") && view?.moves?.length === 0 ? confirm() : picker.drop()));

  return (_, options) => {
    [selection, isEarly] = [selectionIn(options), false];
    part(".back").href = addressOf("progress", { player: selection.player });
    part(".topic").textContent = selectionInWords(selection);
    next();
  };
}

function verdict({ is_right: isRight, choices, given, wait_seconds: seconds }) {
  const cost = (choices[0].equity - given.equity).toFixed(3);
  const wait = seconds < SECONDS_A_DAY / 2 ? plural(Math.ceil(seconds / 60), "minute") : plural(Math.round(seconds / SECONDS_A_DAY), "day");
  const heading = isRight ? (Number(cost) ? `Close enough: it costs ${cost}` : "Right") : `No, that costs ${cost}`;
  return [heading, `${Number(cost) ? `The best is ${choices[0].notation}. ` : ""}This problem comes back in ${wait}.`];
}
