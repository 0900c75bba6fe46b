// Builds elements. Strings become text nodes, so nobody's name or chat is ever read as markup.

function filled(node, classes, attributes, children) {
  node.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  fill(node, ...children);
  return node;
}

/** Builds an HTML element. `name` is a tag with any classes, such as "span.soft.small". */
export function html(name, attributes = {}, ...children) {
  const [tag, ...classes] = name.split(".");
  return filled(document.createElement(tag), classes, attributes, children);
}

export function svg(name, attributes = {}, ...children) {
  const [tag, ...classes] = name.split(".");
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), classes, attributes, children);
}

/** Replaces the children. Lists are flattened, and null, undefined and false are left out. */
export function fill(node, ...children) {
  node.replaceChildren(...children.flat(2).filter((child) => child != null && child !== false));
}

export function button(name, label, action) {
  const node = html(name, { type: "button" }, label);
  node.addEventListener("click", action);
  return node;
}

const drawn = new WeakMap();

/**
 * Returns whether the node was last drawn from other data, and remembers the new data. Callers skip a needless redraw,
 * which would lose focus, hover and selection.
 */
export function isStale(node, data) {
  const text = JSON.stringify(data ?? null);
  if (drawn.get(node) === text) return false;
  drawn.set(node, text);
  return true;
}
