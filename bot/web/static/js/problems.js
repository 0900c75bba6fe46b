// Says why the bot refused a request: under the form that made it, or else in a passing note.

import { capital } from "./format.js";
import { follow } from "./socket.js";

const FORMS = {
  analyse: ".question .problem",
  open_analysis: ".question .problem",
  roll_out: ".question .problem",
  new_match: "#play .problem",
};
/** The requests whose problems the Review tab shows itself. */
export const REVIEWING = ["review", "import_file"];
const SHOWN_MS = 5000;

let timer;

export function showToast(text) {
  const toast = document.querySelector("#toast");
  [toast.textContent, toast.hidden] = [text, false];
  clearTimeout(timer);
  timer = setTimeout(() => (toast.hidden = true), SHOWN_MS);
}

export function startProblems() {
  follow("problem", ({ about, text }) => {
    if (about in FORMS) document.querySelector(FORMS[about]).textContent = capital(text);
    else if (!REVIEWING.includes(about)) showToast(capital(text));
  });
}
