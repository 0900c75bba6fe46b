// What the person playing is asked, and the buttons that answer.

import { button, fill, html, isStale } from "./dom.js";
import { roll } from "./format.js";
import { setting } from "./settings.js";
import { ask } from "./socket.js";

const DECISIONS = { confirm: "That play", roll: "Not doubling", double: "Doubling", take: "Taking", pass: "Passing" };

/** Sends the player's action. If the tutor is on, it is asked to check a decision first. */
export const act = (verb, isTutored = Boolean(setting("tutor"))) => ask(verb, isTutored && verb in DECISIONS ? { tutor: true } : {});

/** Asks before the match is given up or the session ended, and returns whether it was. */
export function concede({ length, players: { near, far }, waits_for: waitsFor }) {
  const lead = near.score === far.score ? "level" : `with ${near.score > far.score ? "you" : "the bot"} ahead`;
  const unfinished = waitsFor === "next_game" ? "" : " This game will not count.";
  const ending = `End the session at ${near.score}–${far.score}, ${lead}?${unfinished}`;
  return confirm(length ? "Give up the whole match? The bot wins it." : ending) && ask("concede");
}

/** Gives a heading, a hint, and buttons as [label, request, whether it is enabled]. The last is the usual answer. */
function question(match) {
  const { board, moves, warning } = match;
  if (match.may_resume) return [match.result, "The match is saved, and goes on where it stopped.", ["Resume the match", "sit"]];
  if (match.is_over) return [match.result, "See your mistakes, your PR and your luck."];
  if (warning) {
    const cost = `${DECISIONS[warning.verb]} costs ${warning.loss.toFixed(3)} points a game on average. Hint shows what is better.`;
    return ["That is a blunder", cost, ["Do it anyway", warning.verb], ["Think again", "rethink"]];
  }
  switch (match.waits_for) {
    case "roll":
      return ["Your turn", "Roll the dice, or turn the cube first.", ["Double", "double"], ["Roll", "roll"]];
    case "move": {
      const hint = moves.length ? "Drag a checker, or click it." : "Confirm your play, or take it back.";
      const buttons = [["Undo", "undo", match.may_undo], ["Confirm", "confirm", !moves.length]];
      return [`Play your ${roll(board.dice.faces)}`, hint, ...buttons];
    }
    case "take":
      return [`The bot doubles to ${board.cube.value}`, "A pass gives up this game.", ["Pass", "pass"], ["Take", "take"]];
    case "next_game": {
      const ending = match.length ? [] : [["End the session", "concede"]];
      return [match.result, "No clock runs between games.", ...ending, ["Next game", "next_game"]];
    }
  }
  const isMine = board.turn === "near" && !board.cube?.offered_to;
  const waiting = [["Undo", "undo", false], ["Confirm", "confirm", false]];
  if (match.is_blocked) return [isMine ? "You cannot move" : "The bot cannot move", "The turn passes.", ...waiting];
  return [isMine ? "One moment" : "The bot's turn", "You will see its analysis after the match.", ...waiting];
}

export function showPrompt(card, match) {
  const [heading, hint, ...answers] = question(match);
  if (!isStale(card, [heading, hint, answers, match.id, match.notice, match.players])) return;
  card.classList.toggle("warning", Boolean(match.warning));
  card.querySelector(".hint").hidden = !["roll", "move", "take"].includes(match.waits_for);
  const row = card.querySelector(".buttons");
  const hadFocus = row.querySelector(":focus-visible");
  const buttons = answers.map(([label, request, isEnabled = true], index) => {
    const node = button(index === answers.length - 1 ? "button.primary" : "button", label, (event) => {
      // The second half of a double click would land on the answer to a question that has not been read.
      if (event.detail > 1 && request !== "undo") return;
      if (request === "concede") concede(match);
      else if (request === "sit") ask("sit", { key: match.key });
      else act(request, match.warning ? false : undefined);
    });
    node.disabled = !isEnabled;
    return node;
  });
  card.querySelector("h2").textContent = heading;
  card.querySelector("p").textContent = hint;
  card.querySelector(".notice").textContent = match.notice ?? "";
  const onward = [html("a.button", { href: "#history" }, "Open History"), html("a.button.primary", { href: `#review/${match.id}` }, "Review the match")];
  fill(row, buttons, match.is_over && !match.may_resume && onward);
  if (hadFocus) card.querySelector("h2").focus();
}
