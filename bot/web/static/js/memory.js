// Keeps small values across reloads. If the browser forbids storage, they last only as long as the page.

const kept = new Map();

export function remember(name, value) {
  kept.set(name, value);
  try {
    localStorage.setItem(`rollgammon.${name}`, value);
  } catch {
    // Storage is forbidden, so the value stays only in `kept`.
  }
}

export function recall(name) {
  try {
    return kept.get(name) ?? localStorage.getItem(`rollgammon.${name}`) ?? "";
  } catch {
    return "";
  }
}
