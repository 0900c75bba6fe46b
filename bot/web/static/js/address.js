// The part of the address after the #. A link changes it some time before the page is told so.

let routed = null;

/** Returns the address, which from now on counts as followed. */
export function takeAddress() {
  routed = location.hash;
  return routed;
}

/** Shows another address without going there, unless that would overwrite a link that is still to be followed. */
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
