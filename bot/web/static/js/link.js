// The state of the connection, and the form that asks for the token.

import { recall, remember } from "./memory.js";
import { connect, follow } from "./socket.js";

const WORDS = { live: "Live", offline: "Offline", locked: "Locked", full: "Too many visitors" };

export function startLink() {
  const light = document.querySelector("#link");
  const login = document.querySelector("#login");
  follow("link", (state) => {
    light.textContent = WORDS[state];
    light.dataset.state = state === "live" ? "good" : "bad";
    login.hidden = state !== "locked";
    document.querySelector("main").hidden = state === "locked";
    login.querySelector(".problem").textContent = recall("token") && "That is not the token.";
  });
  login.addEventListener("submit", (event) => {
    event.preventDefault();
    remember("token", login.elements.token.value);
    login.reset();
    connect();
  });
  connect();
}
