// What outlives a reload. A browser may forbid storage, and then it lasts only as long as the page.

const kept = new Map();

export function remember(name, value) {
  kept.set(name, value);
  try {
    localStorage.setItem(`rollgammon.${name}`, value);
  } catch {
    // `kept` has it.
  }
}

export function recall(name) {
  try {
    return kept.get(name) ?? localStorage.getItem(`rollgammon.${name}`) ?? "";
  } catch {
    return "";
  }
}
