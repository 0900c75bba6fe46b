// The board and the latest turns as sentences, for a screen reader.

import { roll } from "./format.js";
import { BAR, OFF, SIDES } from "./geometry.js";

const NAMELESS = { near: { name: "Bottom player" }, far: { name: "Top player" } };

/** Describes a position in sentences. Both sides' points are given by the numbers that are drawn on the board. */
export function positionInWords(board, players) {
  const name = (side) => (players ?? NAMELESS)[side].name;
  const { cube, dice, turn } = board;
  const cubePlace = cube?.offered_to ? `offered to ${name(cube.offered_to)}` : cube?.owner ? `owned by ${name(cube.owner)}` : "in the middle";
  return [
    ...SIDES.map((side) => `${name(side)}, moving ${side === "near" ? "from 24 to 1" : "from 1 to 24"}: ${checkers(side, board[side])}.`),
    cube ? `The cube is on ${cube.value}, ${cubePlace}.` : "There is no cube in this game.",
    players && `Score: ${SIDES.map((side) => `${name(side)} ${players[side].score}`).join(", ")}.`,
    dice?.side && `${name(dice.side)} rolled ${roll(dice.faces)}.`,
    turn && turn !== dice?.side && `${name(turn)} is on roll.`,
  ].filter(Boolean);
}

function checkers(side, counts) {
  const parts = [];
  for (let place = BAR; place >= OFF; place--) {
    const where = { [BAR]: "on the bar", [OFF]: "borne off" }[place] ?? `on ${side === "near" ? place : BAR - place}`;
    if (counts[place]) parts.push(`${counts[place]} ${where}`);
  }
  return parts.join(", ");
}

const playInWords = (play) =>
  play.replace(/ (?=\d|bar)/g, ", ").replaceAll("/", " to ").replaceAll("*", " hitting").replace(/\((\d)\)/g, " $1 times");

/**
 * Says what the bot has done since the person last acted, and what the person must do now. Results are left to the
 * banner.
 */
export function newsInWords({ lines, players, board, hint, warning, waits_for: waitsFor, is_blocked: isBlocked }) {
  if (warning) return `The tutor sees a blunder of ${warning.loss.toFixed(3)}`;
  if (hint) return `The best is ${playInWords(hint.choices[0].notation)}`;
  const latest = lines.slice(lines.findLastIndex(({ side }) => side === "near") + 1).filter(({ side }) => side);
  const done = latest.map(({ dice, text }) => `${players.far.name} ${dice ? `rolls ${roll(dice)}: ${playInWords(text)}` : text}`);
  const rolled = board.turn === "near" && board.dice?.side === "near" && `You rolled ${roll(board.dice.faces)}`;
  const wanted = { roll: "You may double", take: "Take or pass?" }[waitsFor] ?? (rolled && rolled + (isBlocked ? " and are blocked" : ""));
  return [...done, wanted].filter(Boolean).join(". ");
}
