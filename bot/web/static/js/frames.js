// Turns a review into the steps that are shown: one for each decision, and one for each game's result.

import { OPENING } from "./board.js";
import { BAR, OFF, pipCount } from "./geometry.js";

const CUBE_WORDS = { double: "doubles", "no double": "does not double", take: "takes", pass: "passes", beaver: "beavers" };

/** Returns the steps of a review with `seat` at the bottom. Each step's `chance` is that player's chance to win. */
export function framesOf(review, seat) {
  const sideOf = (who) => (who == null ? null : who === seat ? "near" : "far");
  const chanceOf = (left) => (left == null ? null : seat ? 1 - left : left);
  return review.results.flatMap((result, game) => {
    const boardOf = (counts, cube) => ({
      near: counts[seat],
      far: counts[1 - seat],
      pips: { near: pipCount(counts[seat]), far: pipCount(counts[1 - seat]) },
      cube: result.is_crawford || review.length === 1 ? null : cube,
      crawford: result.is_crawford,
    });
    const decisions = review.decisions.filter((decision) => decision.game === game + 1);
    const frames = decisions.map((decision) => {
      const { kind, dice, played, cube } = decision;
      const side = sideOf(decision.seat);
      const shownCube = kind === "answer" ? { value: 2 * cube, offered_to: side } : { value: cube, owner: sideOf(decision.cube_owner) };
      const board = { ...boardOf(decision.board, shownCube), turn: side, dice: dice && { side, faces: dice } };
      const text = played ? (CUBE_WORDS[played.notation] ?? (played.notation || "cannot move")) : "no play given";
      return { game, side, dice, text, board, decision, chance: chanceOf(decision.left_chance) };
    });
    const last = decisions.at(-1);
    const board = last ? boardOf(countsAfter(last), { value: last.cube, owner: sideOf(last.cube_owner) }) : OPENING;
    return [...frames, { game, text: review.endings[game], board, chance: chanceOf(result.left_chance_after) }];
  });
}

export const nameOf = ({ players }, seat) => players[seat].name || `Player ${seat + 1}`;

function countsAfter({ board, seat, played }) {
  const counts = board.map((side) => [...side]);
  const [own, other] = [counts[seat], counts[1 - seat]];
  for (const [source, target] of played?.steps ?? []) {
    own[source]--;
    own[target]++;
    if (target !== OFF) [other[BAR], other[BAR - target]] = [other[BAR] + other[BAR - target], 0];
  }
  return counts;
}
