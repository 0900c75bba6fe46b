// The Play tab. The match lives in the bot, and the page keeps only its key.

import { showAddress } from "./address.js";
import { Choices } from "./choices.js";
import { fill, html, isStale } from "./dom.js";
import { matchLength, plural, strengthInWords } from "./format.js";
import { showLines } from "./lines.js";
import { recall, remember } from "./memory.js";
import { Picker } from "./picker.js";
import { act, concede, showPrompt } from "./prompt.js";
import { showWindow } from "./reasons.js";
import { ask, follow } from "./socket.js";
import { newsInWords } from "./spoken.js";
import { EMPTY_TABLE, Table } from "./table.js";
import { showChoices, startTerms } from "./terms.js";

const LOSSES = ["a single game", "a gammon", "a backgammon"];
const BY_SPACE = { roll: "roll", move: "confirm", next_game: "next_game" };

export function startPlay(tab) {
  const part = (name) => tab.querySelector(name);
  const table = new Table(part(".table"));
  const picker = new Picker(table.board, (move) => ask("move", move));
  const hints = new Choices(part(".choices"), () => draw());
  let match = null;
  let choices;
  let unfinished = [];
  let isSwapped = false;
  let wanted = "";

  function draw() {
    const isRunning = Boolean(match) && !match.is_over;
    part(".terms").hidden = isRunning || !choices;
    part(".closed").hidden = choices !== null;
    part(".prompt").hidden = !match;
    part(".log").hidden = !isRunning || match.lines.length === 0;
    part(".giving-up").hidden = !isRunning;
    tab.dataset.waitsFor = match?.waits_for ?? "";
    part(".advice").hidden = !match?.hint;
    hints.show(match?.hint?.choices ?? []);
    showWindow(part(".window"), match?.hint?.window, match?.hint?.kind === "answer");
    const others = unfinished.filter(({ id }) => id !== match?.id);
    part(".unfinished").hidden = isRunning || others.length === 0;
    if (isStale(part(".unfinished ul"), others)) fill(part(".unfinished ul"), others.map(offer));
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
    for (const node of tab.querySelectorAll("[data-multiple]")) {
      node.disabled = !["roll", "move"].includes(match.waits_for);
      node.querySelector("small").textContent = plural(match.resignations[node.dataset.multiple - 1].points, "point");
    }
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
      // Space never answers a double or the tutor, since either may appear just before the key is pressed.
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
  follow("unfinished", (matches) => {
    unfinished = matches;
    draw();
  });
  follow("play", (view) => {
    // Looking at a finished match must not make the browser forget the one that is still running.
    if (view && (!view.is_over || view.may_resume)) remember("match", view.key);
    else if (recall("match") === (view?.key ?? wanted)) remember("match", "");
    if (!tab.hidden) showAddress(view ? `#play/${view.key}` : "#play");
    if (view && view.key !== match?.key && !tab.hidden) scrollTo(0, 0);
    if (!view && choices) part(".problem").textContent = "That match is over, or the bot no longer has it.";
    if (!view?.moves || String(view.board.dice.faces) !== String(match?.board.dice?.faces)) isSwapped = false;
    match = view;
    draw();
  });

  startTerms(part(".terms"));
  table.board.node.append(picker.node);
  table.board.node.addEventListener("click", (event) => {
    if (!event.target.closest(".die.near") || !match?.moves) return picker.drop();
    // As on a real board, picking up the dice ends the turn.
    if (match.moves.length === 0) return act("confirm");
    isSwapped = !isSwapped;
    draw();
  });
  addEventListener("keydown", onKey);
  part(".hint").addEventListener("click", () => ask("hint"));
  // A clicked control gives up the focus, because Space would otherwise press it again.
  part("aside").addEventListener("click", ({ detail }) => {
    if (detail && document.activeElement.matches("button, summary, [type=checkbox]")) document.activeElement.blur();
  });
  part(".giving-up").addEventListener("click", ({ target, currentTarget }) => {
    const multiple = Number(target.closest("[data-multiple]")?.dataset.multiple);
    if (multiple) {
      const { points, ends_match: endsMatch } = match.resignations[multiple - 1];
      const price = `The bot gets ${plural(points, "point")}${endsMatch ? ", and wins the match" : ""}.`;
      if (!confirm(`Resign ${LOSSES[multiple - 1]}? ${price}`)) return;
      ask("resign", { multiple });
    } else if (!(target.matches(".concede") && concede(match))) return;
    currentTarget.open = false;
    scrollTo(0, 0);
  });

  return (key, options) => {
    wanted = key || recall("match");
    if (options.has("resume")) ask("resume", { match: options.get("resume"), key: recall("match") });
    else if (wanted) ask("sit", { key: wanted });
  };
}

function offer({ id, name, length, strength, score, day }) {
  const facts = html("span.soft.small", {}, [matchLength(length), strengthInWords(strength), day].join(" · "));
  const words = html("span", {}, html("b", {}, html("bdi", {}, name), ` ${score.join("–")} against the bot`), facts);
  return html("li.heading", {}, words, html("a.button.slight", { href: `#play?resume=${id}` }, "Resume"));
}
