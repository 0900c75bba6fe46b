// The Watch tab.

import { showTournaments } from "./bracket.js";
import { matchLength, strengthInWords } from "./format.js";
import { Gallery } from "./gallery.js";
import { showLines } from "./lines.js";
import { Contest } from "./contest.js";
import { follow } from "./socket.js";
import { showStatus } from "./status.js";
import { EMPTY_TABLE, Table } from "./table.js";

export function startWatch(tab) {
  const part = (name) => tab.querySelector(name);
  const table = new Table(part(".table"));
  const gallery = new Gallery(part(".matches"));
  const matches = new Map();
  let pinned = "";
  let followed = null;
  let pointed = null;
  let isDue = false;
  const contest = new Contest(part(".contest"), (steps) => {
    pointed = steps && { steps, board: matches.get(followed)?.thought?.board };
    draw();
  });

  /**
   * Chooses the match to show. Unless the address names one, it stays with a match to its end, and then moves to a
   * running one.
   */
  function choose() {
    const current = matches.get(followed);
    if (current && !current.is_over && !matches.has(pinned)) return current;
    const all = [...matches.values()];
    return matches.get(pinned) ?? all.find((match) => !match.is_over) ?? current ?? all.at(-1);
  }

  function draw() {
    isDue = false;
    if (tab.hidden) return;
    const match = choose();
    followed = match?.id;
    gallery.show(matches, followed);
    part(".idle").hidden = Boolean(match);
    part(".contest").hidden = part(".log").hidden = !match;
    if (!match) return table.show(EMPTY_TABLE);
    drawTable(match);
    drawContest(match);
    showLines(part(".lines"), match.lines);
  }

  function drawTable(match) {
    const { thought } = match;
    const terms = [matchLength(match.length), strengthInWords(match.strength), match.control];
    if (JSON.stringify(pointed?.board) !== JSON.stringify(thought?.board)) pointed = null;
    const steps = pointed?.steps ?? (thought?.is_running && thought.verdict.candidates?.[0].steps);
    if (steps) table.show({ ...match, board: thought.board, result: null }, terms, { side: "near", steps });
    else table.show(match, terms);
  }

  function drawContest({ id, thought, is_private: isPrivate }) {
    if (thought) contest.show(thought, JSON.stringify([id, thought.question, thought.board]));
    else if (isPrivate) contest.explain("Thinking in private", "Its opponent is on this page. See History after the match.");
    else contest.explain("Waiting for a decision", "The candidate plays will appear here.");
  }

  follow("match", (view, id) => {
    if (view) matches.set(id, view);
    else matches.delete(id);
    if (!isDue) queueMicrotask(draw);
    isDue = true;
  });
  follow("link", (state) => state === "live" && matches.clear());
  follow("status", (status) => {
    showStatus(part(".status"), status);
    showTournaments(part(".tournaments"), status.tournaments);
  });
  part(".contest").hidden = part(".log").hidden = true;

  return (id) => {
    pinned = id;
    draw();
  };
}
