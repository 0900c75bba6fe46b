// Reads and changes the part of the address after the #. A click on a link changes it some time before the page gets
// the `hashchange` event, so this module remembers which address the page has acted on.

let routed = null;

/** Returns the present address, and notes that the page has acted on it. */
export function takeAddress() {
  routed = location.hash;
  return routed;
}

/** Changes the address without navigating, unless that would overwrite a link that the page has yet to act on. */
export function showAddress(address) {
  if (location.hash !== routed || routed === address) return;
  history.replaceState(null, "", address);
  routed = location.hash;
}

/** Makes an address from a path and those of the options that have a value. */
export function addressOf(path, options) {
  const query = String(new URLSearchParams(Object.entries(options).filter(([, value]) => value)));
  return query ? `#${path}?${query}` : `#${path}`;
}
