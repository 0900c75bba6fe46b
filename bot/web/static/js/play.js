// The Play tab. The match lives in the bot, and the page keeps only its key.

import { showAddress } from "./address.js";
import { capital, matchLength } from "./format.js";
import { showLines } from "./lines.js";
import { recall, remember } from "./memory.js";
import { Picker } from "./picker.js";
import { showPrompt } from "./prompt.js";
import { ask, follow } from "./socket.js";
import { EMPTY_TABLE, Table } from "./table.js";
import { showChoices, startTerms } from "./terms.js";

export function startPlay(tab) {
  const part = (name) => tab.querySelector(name);
  const table = new Table(part(".table"));
  const picker = new Picker((move) => ask("move", move));
  let match = null;
  let choices;

  function draw() {
    const isRunning = Boolean(match) && !match.is_over;
    part(".terms").hidden = isRunning || !choices;
    part(".closed").hidden = choices !== null;
    part(".prompt").hidden = !match;
    part(".log").hidden = !isRunning || match.lines.length === 0;
    part(".giving-up").hidden = !isRunning;
    tab.dataset.waitsFor = match?.waits_for ?? "";
    picker.show(match?.moves ?? [], match?.board.near);
    if (!match) return table.show(EMPTY_TABLE);
    const board = match.may_undo ? { ...match.board, moved: null } : match.board;
    table.show({ ...match, board }, [matchLength(match.length), `${capital(match.strength)} level`, match.control]);
    showPrompt(part(".prompt"), match);
    showLines(part(".lines"), match.lines);
    for (const node of tab.querySelectorAll("[data-multiple]")) node.disabled = !["roll", "move"].includes(match.waits_for);
  }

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
    match = view;
    draw();
  });

  startTerms(part(".terms"));
  table.board.node.append(picker.node);
  table.board.node.addEventListener("click", (event) => {
    // As over the board, picking up the dice ends the turn.
    if (event.target.closest(".die.near") && match?.moves?.length === 0) ask("confirm");
    else picker.drop();
  });
  part(".giving-up").addEventListener("click", ({ target, currentTarget }) => {
    if (target.dataset.multiple) ask("resign", { multiple: Number(target.dataset.multiple) });
    else if (target.matches(".concede") && confirm("Give up the whole match?")) ask("concede");
    else return;
    currentTarget.open = false;
  });

  return (key) => {
    const wanted = key || recall("match");
    if (wanted) ask("sit", { key: wanted });
  };
}
