// The connection to the bot. Each message holds the newest view of some topics.

import { recall } from "./memory.js";

const STATES = { 4401: "locked", 4429: "full" };
const LONGEST_WAIT_MS = 5000;
const REFRESH_MS = 1500;

const listeners = new Map();
let socket = null;
let isLive = false;
let failures = 0;
let botSecondsAhead = 0;

/** Follows a topic; "match" follows every "match/ID". The topic "link" is the state of the connection itself. */
export function follow(topic, listener) {
  listeners.set(topic, [...(listeners.get(topic) ?? []), listener]);
}

/** Sends a request to the bot. It returns false if the bot cannot be reached. */
export function ask(what, details = {}) {
  if (isLive) socket.send(JSON.stringify({ do: what, ...details }));
  else announce("problem", { about: what, text: "the bot cannot be reached" });
  return isLive;
}

export const isConnected = () => isLive;

/** Gives the Unix time on the bot's machine. It keeps running while the bot is out of reach, as the clocks there do. */
export const botTime = () => Date.now() / 1000 + botSecondsAhead;

/** Repeats a request every few seconds while a part of the page is in view, to keep that part up to date. */
export function keepAsking(node, request) {
  setInterval(() => isLive && node.offsetParent && !document.hidden && request(), REFRESH_MS);
}

export function connect() {
  const address = new URL("socket", location.href);
  address.protocol = address.protocol.replace("http", "ws");
  socket = new WebSocket(address);
  socket.onopen = () => socket.send(JSON.stringify({ do: "hello", token: recall("token") }));
  socket.onmessage = (message) => receive(JSON.parse(message.data));
  socket.onclose = ({ code }) => {
    isLive = false;
    const state = STATES[code] ?? "offline";
    announce("link", state);
    if (state !== "locked") setTimeout(connect, Math.min(250 * 2 ** failures++, LONGEST_WAIT_MS));
  };
}

function receive({ now, topics }) {
  botSecondsAhead = now - Date.now() / 1000;
  if (!isLive) {
    [isLive, failures] = [true, 0];
    announce("link", "live");
  }
  for (const [topic, view] of Object.entries(topics)) announce(topic, view);
}

/** Passes a view to the followers of its topic. The parts of the page also use this to notify each other. */
export function announce(topic, view) {
  const [kind, id] = topic.split("/");
  for (const listener of listeners.get(kind) ?? []) listener(view, id);
}
