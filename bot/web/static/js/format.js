// Formats numbers and words as players write them.

export function signed(equity, digits = 3) {
  const size = Math.abs(equity).toFixed(digits);
  return `${equity < 0 && Number(size) ? "−" : "+"}${size}`;
}

export const count = (number) => Math.round(number).toLocaleString("en");
export const plural = (number, one, many = `${one}s`) => `${count(number)} ${number === 1 ? one : many}`;
export const percent = (chance) => `${(100 * chance).toFixed(1)}%`;
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const roll = (dice) => `${Math.max(...dice)}-${Math.min(...dice)}`;
export const matchLength = (length, hadHelp) => (length ? `Match to ${length}` : "Money play") + (hadHelp ? " · With help" : "");
export const stakesInWords = (length) => (length ? matchLength(length) : "Money game");

const days = new Intl.DateTimeFormat(undefined, { dateStyle: "medium" });
const moments = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

/** `day` and `moment` format a Unix time as a date, and as a date with the time. */
export const day = (at) => days.format(at * 1000);
export const moment = (at) => moments.format(at * 1000);

export function duration(seconds) {
  if (seconds < 9.95) return seconds.toFixed(1);
  const whole = Math.round(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

/** Names a level of strength. At full strength there is no level, and so no text. */
export const strengthInWords = (strength) => strength && `${capital(strength)} level`;
