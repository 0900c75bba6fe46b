// The Review tab. #review asks for a file, and #review/ID/TURN/SEAT shows a match of the records.

import { showAddress } from "./address.js";
import { capital } from "./format.js";
import { GradedMatch } from "./graded.js";
import { REVIEWING } from "./problems.js";
import { ask, follow } from "./socket.js";

export function startReview(tab) {
  const part = (name) => tab.querySelector(name);
  const graded = new GradedMatch(part(".stage"), (place) => tab.hidden || showAddress(`#review/${place}`));
  let fileName = "";
  let key = null;
  /** What the tab is waiting for: the `drop` id of a file while it is imported, and then the `key` of its review. */
  let wanted = null;

  /** Shows the card that asks for a file, or the progress of a review. `progress` is null when none is under way. */
  function showStart(progress, problem = "") {
    [part(".start").hidden, part(".stage").hidden] = [false, true];
    [part(".working").hidden, part(".offer").hidden] = [progress === null, progress !== null];
    part("progress").value = progress ?? 0;
    part(".problem").textContent = fileName && problem.startsWith(fileName) ? problem : capital(problem);
  }

  function showMatch(turn, seat) {
    [part(".start").hidden, part(".stage").hidden] = [true, false];
    graded.go(turn, seat);
  }

  function giveUp(problem) {
    key = wanted = null;
    showStart(null, problem);
    if (!tab.hidden) showAddress("#review");
  }

  function request(asked, turn, seat) {
    [key, wanted] = [null, { key: asked, turn, seat }];
    ask("review", { key: asked });
  }

  follow("dropped", ({ drop, name }) => {
    [key, wanted, fileName] = [null, { drop }, name];
    location.hash = "#review";
    showStart(0);
  });
  follow("imports", ({ current, latest }) => {
    if (!wanted?.drop) return;
    const outcome = latest.find(({ ticket }) => ticket === wanted.drop);
    if (!outcome) return current?.ticket === wanted.drop && showStart(current.share);
    if (outcome.id) return request(outcome.id);
    giveUp(outcome.error);
    if (outcome.xgid) location.hash = `#analyse/${outcome.xgid}`;
  });
  follow("review", (view) => {
    if (!wanted?.key) return;
    if ("progress" in view) return showStart(view.progress);
    // The answer to an earlier request may arrive after a new one was sent, and is then ignored.
    if (!view.key.startsWith(wanted.key.toLowerCase())) return;
    const { turn, seat } = wanted;
    [key, wanted] = [view.key, null];
    graded.load(view);
    showMatch(turn, seat);
  });
  follow("problem", ({ about, text }) => REVIEWING.includes(about) && wanted && giveUp(text));
  follow("link", (state) => state !== "live" && wanted?.drop && giveUp("the connection was lost; open the file again"));

  part(".cancel").addEventListener("click", () => {
    if (wanted?.drop) ask("stop_import", { drop: wanted.drop });
    else ask("stop_review");
    giveUp();
  });

  return (detail) => {
    const [asked, ...numbers] = detail.split("/");
    const [turn, seat] = numbers.map((text) => parseInt(text) || 0);
    if (!asked) return key && showMatch();
    // The review is asked for again, since the match may have gone on. The exception is a step within the open review.
    if (asked === key && numbers.length) return showMatch(turn, seat);
    showStart(0);
    request(asked, turn, seat);
  };
}
