// A player's clock, which keeps ticking between the updates that the bot sends.

import { html } from "./dom.js";
import { duration } from "./format.js";
import { botTime } from "./socket.js";

const TICK_MS = 100;
const LOW_SECONDS = 10;

export class Clock {
  #reading = null;
  #timer = null;
  #time = html("span");
  #delay = html("i");
  node = html("span.clock", { role: "timer" }, this.#time, this.#delay);

  show(reading) {
    this.#reading = reading;
    this.node.hidden = !reading;
    this.#tick();
  }

  #tick() {
    clearTimeout(this.#timer);
    if (!this.#reading) return;
    const { reserve, delay, since } = this.#reading;
    const used = since ? Math.max(0, botTime() - since) : 0;
    const delayLeft = Math.max(0, delay - used);
    const reserveLeft = Math.max(0, reserve - Math.max(0, used - delay));
    // With no reserve, the time for this move is all that there is to show.
    this.#time.textContent = duration(reserve ? reserveLeft : delayLeft);
    this.#delay.style.width = `${since && delay ? (100 * delayLeft) / delay : 0}%`;
    this.node.classList.toggle("running", Boolean(since));
    this.node.classList.toggle("low", reserve + delay === 0 || (reserve > 0 && used > delay && reserveLeft < LOW_SECONDS));
    if (since) this.#timer = setTimeout(() => this.#tick(), TICK_MS);
  }
}
