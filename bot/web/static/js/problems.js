// Says why the bot refused a request: under the form that made it, or else in a passing note.

import { capital } from "./format.js";
import { follow } from "./socket.js";

const FORMS = { analyse: "#analyse .problem", new_match: "#play .problem" };
const SHOWN_MS = 5000;

export function startProblems() {
  const toast = document.querySelector("#toast");
  let timer;
  follow("problem", ({ about, text }) => {
    const place = about in FORMS ? document.querySelector(FORMS[about]) : toast;
    place.textContent = capital(text);
    if (place !== toast) return;
    toast.hidden = false;
    clearTimeout(timer);
    timer = setTimeout(() => (toast.hidden = true), SHOWN_MS);
  });
}
