// The choices of one decision as a table, the best first. One of them is picked, to be shown on the board.

import { button, fill, html, isStale } from "./dom.js";
import { percent, signed } from "./format.js";

const COLUMNS = {
  Wins: ({ chances }) => chances && percent(chances[0] + chances[1] + chances[2]),
  Gammons: ({ chances }) => chances && percent(chances[1] + chances[2]),
  Equity: ({ equity }) => equity != null && signed(equity),
  Cost: ({ equity }, best) => equity != null && (best.equity - equity).toFixed(3),
};

export class Choices {
  chosen = null;
  #node;
  #onPick;
  #columns;

  /** `columns` are the headings of the figures to show. A column is left out if no choice has a figure for it. */
  constructor(node, onPick, columns = ["Wins", "Gammons", "Cost"]) {
    this.#node = node;
    this.#onPick = onPick;
    this.#columns = columns;
  }

  /** Each choice is {notation, steps, equity}, and may have `chances` and a one-word `tag`. */
  show(choices) {
    if (!isStale(this.#node, choices)) return;
    const best = (this.chosen = choices[0]);
    const columns = this.#columns.filter((name) => choices.some((choice) => COLUMNS[name](choice, best)));
    const buttons = choices.map((choice, rank) => {
      const { notation, tag } = choice;
      const words = notation || "cannot move";
      const figures = columns.map((name) => COLUMNS[name](choice, best) || "");
      const cells = figures.map((figure, index) => html(`span.figure.${columns[index].toLowerCase()}`, {}, figure));
      const node = button("button", [html("span.words", {}, words), tag && html(`span.tag.${tag}`, {}, tag), cells], () => {
        this.chosen = choice;
        for (const other of buttons) other.ariaPressed = other === node;
        this.#onPick();
      });
      node.ariaPressed = rank === 0;
      node.ariaLabel = [words, tag, ...columns.map((name, index) => `${name} ${figures[index]}`)].filter(Boolean).join(", ");
      return node;
    });
    const headings = [html("span", {}, "Choice"), columns.map((name) => html(`span.figure.${name.toLowerCase()}`, {}, name))];
    fill(this.#node, best && html("li.headings", { "aria-hidden": true }, headings), buttons.map((node) => html("li", {}, node)));
  }
}

/** Tags the choice that has this notation with `word`, and the best choice with "best". */
export const tagged = (choices, notation, word = "played") =>
  choices.map((choice, rank) => ({ ...choice, tag: choice.notation === notation ? word : rank === 0 && "best" }));

/** Returns the arrows for `Board.show`: those of the picked choice, over those of the mistake if there was one. */
export const overMistake = (side, chosen, mistake) => ({
  side,
  steps: mistake && chosen.notation === mistake.notation ? [] : chosen.steps,
  instead: mistake?.steps ?? [],
});
