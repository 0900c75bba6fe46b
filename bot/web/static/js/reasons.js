// Why a decision is right: the equity after each of the 21 rolls, and the doubling window.

import { button, fill, html, isStale } from "./dom.js";
import { percent, roll, signed } from "./format.js";

const FACES = [1, 2, 3, 4, 5, 6];
const ARROWS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
/** The least difference in equity that gets the strongest colour, so that near-equal rolls look alike. */
const LEAST_REACH = 0.1;

/** Shows a doubler's chances beside their window, in words for the doubler or, if `isTaker`, for their opponent. */
export function showWindow(node, view, isTaker = false) {
  node.hidden = !view;
  if (!view || !isStale(node, [view, isTaker])) return;
  const { wins, doubling_point: opens, dead_cash_point: dead, live_cash_point: live, too_good_point: tooGood } = view;
  const [doubler, taker] = isTaker ? ["Their", "Your"] : ["Your", "Their"];
  const range = (low, high) => (percent(low) === percent(high) ? percent(low) : `${percent(low)} to ${percent(high)}`);
  const ends = { wait: Math.min(opens, dead), take: dead, close: live, pass: Math.max(live, tooGood), "too-good": 1 };
  const zones = Object.entries(ends).map(([name, end]) => {
    const zone = html(`i.${name}`);
    zone.style.width = `${100 * end}%`;
    return zone;
  });
  const marker = html("b");
  marker.style.left = `${100 * wins}%`;
  const row = (key, words, figure) => html("div", {}, html("dt", {}, html(`i.key.${key}`), words), html("dd", {}, figure));
  const doubling = [
    row("now", `${doubler} chance to win`, percent(wins)),
    row("take", `${doubler} doubling window`, range(ends.wait, live)),
    ends.pass < 0.995 && row("too-good", "Too good to double from", percent(ends.pass)),
  ];
  const taking = [row("none", `${taker} chance to win`, percent(1 - wins)), row("close", `${taker} take point`, range(1 - live, 1 - dead))];
  const note =
    "A take needs the higher take point if the cube will be of no more use, and the lower one with perfect redoubles. " +
    "Inside the window, a double is right only if much can change before the next turn.";
  fill(
    node,
    html("div.scale", { "aria-hidden": true }, zones.reverse(), marker),
    html("dl", {}, isTaker ? [taking, doubling] : [doubling, taking]),
    html("p.soft.small", {}, note),
  );
}

/** Shows one grid of rolls, or two side by side. Picking a roll tells its best play in each. */
export function showGrids(node, grids) {
  if (!isStale(node, grids)) return;
  const open = grids.filter(({ rolls }) => rolls.length);
  const middle = open.reduce((sum, { mean }) => sum + mean, 0) / open.length;
  const reach = Math.max(LEAST_REACH, ...open.flatMap(({ rolls }) => rolls.map(({ equity }) => Math.abs(equity - middle))));
  const detail = html("ul.picked.small", { "aria-live": "polite" });

  function pick(name) {
    for (const cell of node.querySelectorAll("[data-roll]")) {
      cell.ariaPressed = cell.dataset.roll === name;
      cell.tabIndex = cell.dataset.roll === name ? 0 : -1;
    }
    const line = ({ play, rolls }) => {
      const found = rolls.find(({ dice }) => roll(dice) === name);
      const opening = play == null ? `With ${name} you` : `After ${play || "no move"}, with ${name} they`;
      return html("li", {}, `${opening} ${found.play ? `play ${found.play}` : "cannot move"}: ${signed(found.equity)}`);
    };
    fill(detail, open.map(line));
  }

  function cell({ dice, equity }) {
    const short = signed(equity, Math.abs(equity) < 0.995 ? 2 : 1).replace("0.", ".");
    const node = button(equity < middle ? "button.bad" : "button.good", short, () => pick(roll(dice)));
    node.dataset.roll = roll(dice);
    node.ariaLabel = `${roll(dice)}: ${signed(equity)}`;
    node.style.setProperty("--strength", `${(60 * Math.abs(equity - middle)) / reach}%`);
    node.addEventListener("keydown", (event) => {
      if (!(event.key in ARROWS)) return;
      event.preventDefault();
      const next = node.closest("table").querySelector(`[data-roll="${dice.map((face, index) => face + ARROWS[event.key][index]).join("-")}"]`);
      next?.click();
      next?.focus();
    });
    return html("td", {}, node);
  }

  function grid({ play, mean, rolls }) {
    if (!rolls.length) return html("p.soft.small", {}, `${play} ends the game.`);
    const row = (high) => html("tr", {}, html("th", { scope: "row" }, high), rolls.filter(({ dice }) => dice[0] === high).map(cell));
    const caption = html("caption", {}, play != null && html("b.words", {}, play || "No move"), `Average ${signed(mean)}`);
    const lows = html("tr", {}, html("td"), FACES.map((low) => html("th", { scope: "col" }, low)));
    return html("table.grid", {}, caption, html("tbody", {}, FACES.map(row), lows));
  }

  fill(node, html("div.pair", {}, grids.map(grid)), detail);
  // At first, the roll that matters most is picked: the one on which two plays differ most, or else the most extreme.
  const weight = ({ equity }, index) => Math.abs(equity - (open[1]?.rolls[index].equity ?? middle));
  const weights = open[0]?.rolls.map(weight);
  if (weights) pick(roll(open[0].rolls[weights.indexOf(Math.max(...weights))].dice));
}
