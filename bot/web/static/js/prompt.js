// What the person playing is asked, and the buttons that answer.

import { button, fill, html, isStale } from "./dom.js";
import { roll } from "./format.js";
import { ask } from "./socket.js";

/** A heading, a hint, and buttons as [label, request, whether it is enabled]. The last is the usual answer. */
function question(match) {
  const { board, moves } = match;
  switch (match.waits_for) {
    case "roll":
      return ["Your turn", "Roll the dice, or turn the cube first.", ["Double", "double"], ["Roll", "roll"]];
    case "move": {
      const hint = moves.length ? "Pick a checker, then where it goes." : "Confirm your play, or take it back.";
      const buttons = [["Undo", "undo", match.may_undo], ["Confirm", "confirm", !moves.length]];
      return [`Play your ${roll(board.dice.faces)}`, hint, ...buttons];
    }
    case "take":
      return [`The bot doubles to ${board.cube.value}`, "A pass gives up this game.", ["Pass", "pass"], ["Take", "take"]];
    case "next_game":
      return [match.result, "No clock runs between games.", ["Next game", "next_game"]];
  }
  const isMine = board.turn === "near" && !board.cube?.offered_to;
  const waiting = [["Undo", "undo", false], ["Confirm", "confirm", false]];
  if (match.is_blocked) return [isMine ? "You cannot move" : "The bot cannot move", "The turn passes.", ...waiting];
  return [isMine ? "One moment" : "The bot's turn", "You will see its analysis after the match.", ...waiting];
}

export function showPrompt(card, match) {
  const [heading, hint, ...answers] = match.is_over ? [match.result, "See what the bot thought of it."] : question(match);
  if (!isStale(card, [heading, hint, answers])) return;
  const row = card.querySelector(".buttons");
  const buttons = answers.map(([label, request, isEnabled = true], index) => {
    const node = button(index === answers.length - 1 ? "button.primary" : "button", label, (event) => {
      // The second half of a double click would land on the answer to a question that has not been read.
      if (event.detail < 2 || request === "undo") ask(request);
    });
    node.disabled = !isEnabled;
    return node;
  });
  card.querySelector("h2").textContent = heading;
  card.querySelector("p").textContent = hint;
  fill(row, buttons, match.is_over && html("a.button", { href: "#history" }, "Open History"));
}
