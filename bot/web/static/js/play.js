// The Play tab. The match lives in the bot, and the page keeps only its key.

import { showAddress } from "./address.js";
import { Choices } from "./choices.js";
import { matchLength, strengthInWords } from "./format.js";
import { showLines } from "./lines.js";
import { recall, remember } from "./memory.js";
import { Picker } from "./picker.js";
import { act, showPrompt } from "./prompt.js";
import { ask, follow } from "./socket.js";
import { newsInWords } from "./spoken.js";
import { EMPTY_TABLE, Table } from "./table.js";
import { showChoices, startTerms } from "./terms.js";

const BY_SPACE = { roll: "roll", move: "confirm", next_game: "next_game" };

export function startPlay(tab) {
  const part = (name) => tab.querySelector(name);
  const table = new Table(part(".table"));
  const picker = new Picker(table.board, (move) => ask("move", move));
  const hints = new Choices(part(".choices"), () => draw());
  let match = null;
  let choices;
  let isSwapped = false;

  function draw() {
    const isRunning = Boolean(match) && !match.is_over;
    part(".terms").hidden = isRunning || !choices;
    part(".closed").hidden = choices !== null;
    part(".prompt").hidden = !match;
    part(".log").hidden = !isRunning || match.lines.length === 0;
    part(".giving-up").hidden = !isRunning;
    tab.dataset.waitsFor = match?.waits_for ?? "";
    part(".advice").hidden = !match?.hint;
    hints.show(match?.hint ?? []);
    const board = match && shownBoard();
    picker.show(match?.moves ?? [], board?.near, board?.dice?.faces[0]);
    if (!match) return table.show(EMPTY_TABLE);
    const plan = match.hint && !match.may_undo ? { side: "near", steps: hints.chosen.steps } : null;
    table.show({ ...match, board }, [matchLength(match.length, match.had_help), strengthInWords(match.strength), match.control], plan);
    showPrompt(part(".prompt"), match);
    const news = newsInWords(match);
    if (part(".news").textContent !== news) part(".news").textContent = news;
    part(".concede").textContent = match.length ? "Concede the whole match" : "End the session without this game";
    showLines(part(".lines"), match.lines);
    for (const node of tab.querySelectorAll("[data-multiple]")) node.disabled = !["roll", "move"].includes(match.waits_for);
  }

  function shownBoard() {
    const board = match.may_undo ? { ...match.board, moved: null } : match.board;
    if (!isSwapped || board.dice.faces.length > 2) return board;
    return { ...board, dice: { ...board.dice, faces: board.dice.faces.toReversed(), used: board.dice.used.toReversed() } };
  }

  function onKey(event) {
    if (tab.hidden || !match || event.defaultPrevented || event.target.matches("select, input:not([type=checkbox])")) return;
    if (event.key.toLowerCase() === "z" && (event.ctrlKey || event.metaKey) && !event.shiftKey) {
      if (match.may_undo) ask("undo");
      else if (match.warning) ask("rethink");
    } else if (event.key === " " && !match.is_over && !event.target.matches("button, input, summary")) {
      // Never the answer to a double or to the tutor, which may come just before the key does.
      const verb = BY_SPACE[match.waits_for];
      if (verb && !event.repeat && !match.warning && !match.moves?.length) act(verb);
    } else return;
    event.preventDefault();
  }

  follow("problem", () => picker.drop());
  follow("choices", (view) => {
    choices = view;
    if (choices) showChoices(part(".terms"), choices);
    draw();
  });
  follow("play", (view) => {
    if (view?.key !== match?.key || !view) {
      remember("match", view?.key ?? "");
      if (!tab.hidden) showAddress(view ? `#play/${view.key}` : "#play");
    }
    if (!view && match?.is_over === false) part(".problem").textContent = "The bot no longer has your last match.";
    if (!view?.moves || String(view.board.dice.faces) !== String(match?.board.dice?.faces)) isSwapped = false;
    match = view;
    draw();
  });

  startTerms(part(".terms"));
  table.board.node.append(picker.node);
  table.board.node.addEventListener("click", (event) => {
    if (!event.target.closest(".die.near") || !match?.moves) return picker.drop();
    // As over the board, picking up the dice ends the turn.
    if (match.moves.length === 0) return act("confirm");
    isSwapped = !isSwapped;
    draw();
  });
  addEventListener("keydown", onKey);
  part(".hint").addEventListener("click", () => ask("hint"));
  // Or Space would press the clicked control again.
  part("aside").addEventListener("click", ({ detail }) => {
    if (detail && document.activeElement.matches("button, summary, [type=checkbox]")) document.activeElement.blur();
  });
  part(".giving-up").addEventListener("click", ({ target, currentTarget }) => {
    if (target.dataset.multiple) ask("resign", { multiple: Number(target.dataset.multiple) });
    else if (target.matches(".concede") && confirm(match.length ? "Give up the whole match?" : "End the session?")) ask("concede");
    else return;
    currentTarget.open = false;
  });

  return (key) => {
    const wanted = key || recall("match");
    if (wanted) ask("sit", { key: wanted });
  };
}
