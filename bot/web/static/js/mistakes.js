// One player's mistakes on the board, the worst first. The address is #mistakes?player=NAME&topic=race&period=2025&at=3.

import { addressOf, showAddress } from "./address.js";
import { Choices, overMistake, tagged } from "./choices.js";
import { button, fill, html } from "./dom.js";
import { capital, count, day, roll, stakesInWords } from "./format.js";
import { showWindow } from "./reasons.js";
import { ask, follow } from "./socket.js";
import { markCurrent, startSteps } from "./stepper.js";
import { EMPTY_TABLE, Table } from "./table.js";

/** Reads the player, topic and period from the options of an address. */
export const selectionIn = (options) => Object.fromEntries(["player", "topic", "period"].map((key) => [key, options.get(key) ?? ""]));

export const selectionInWords = ({ topic, period }) =>
  [capital({ "": "all mistakes", checker: "checker play" }[topic] ?? topic), period].filter(Boolean).join(" · ");

export const withNames = (view, near, far) => ({
  ...view,
  players: { near: { ...view.players.near, name: near }, far: { ...view.players.far, name: far } },
});

export function startMistakes(tab) {
  const part = (name) => tab.querySelector(name);
  const table = new Table(part(".table"));
  const choices = new Choices(part(".choices"), () => drawBoard());
  let selection;
  let rows = [];
  let index = 0;
  let mistake = null;

  function go(wanted) {
    if (rows.length === 0) return;
    index = Math.max(0, Math.min(wanted, rows.length - 1));
    markCurrent(part(".lines"), index);
    ask("show_mistake", { match: rows[index].match, decision: rows[index].decision });
    if (!tab.hidden) showAddress(addressOf("mistakes", { ...selection, at: index }));
  }

  function drawBoard() {
    const { opponent, at } = rows[index];
    const plan = overMistake("near", choices.chosen, mistake.played);
    table.show(withNames(mistake, selection.player, opponent), [stakesInWords(mistake.length), day(at)], plan);
  }

  follow("mistakes", (view) => {
    rows = view.rows;
    const line = ({ played, loss, opponent }, number) => {
      const parts = [html("span.words", {}, played), html("bdi.words.soft.small", {}, `v ${opponent}`), html("span.figure", {}, loss.toFixed(3))];
      return html("li", {}, button("button", parts, () => go(number)));
    };
    fill(part(".lines"), rows.map(line));
    const shown = rows.length < view.count ? `the worst ${rows.length} of ${count(view.count)}` : count(view.count);
    part(".log h2").textContent = `${selectionInWords(selection)}: ${rows.length ? shown : "none cost 0.02 or more"}`;
    part(".decision").hidden = part(".to-drill").hidden = rows.length === 0;
    if (rows.length === 0) table.show(EMPTY_TABLE);
    go(index);
  });
  follow("mistake", (view) => {
    const row = rows[index];
    if (view.match !== row?.match || view.decision !== row.decision) return;
    mistake = view;
    const dice = view.board.dice ? `${roll(view.board.dice.faces)}: ` : "";
    part(".decision h2").textContent = capital(`${dice}${row.played} costs ${row.loss.toFixed(3)}`);
    part(".to-analyse").href = addressOf(`analyse/${view.xgid}`, { played: view.kind === "play" && row.played });
    part(".to-review").href = `#review/${view.place}`;
    choices.show(tagged(view.choices, row.played));
    showWindow(part(".window"), view.window, view.kind === "answer");
    drawBoard();
  });
  startSteps(part(".stage"), (step) => go(index + step));

  return (_, options) => {
    [selection, index, rows] = [selectionIn(options), parseInt(options.get("at")) || 0, []];
    part(".back").href = addressOf("progress", { player: selection.player });
    part(".to-drill").href = addressOf("drill", selection);
    ask("list_mistakes", selection);
  };
}
