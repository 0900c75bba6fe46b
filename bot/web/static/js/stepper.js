// Moves through a list of turns by buttons, keys or a click.

const KEYS = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity };

/**
 * Binds the step buttons and keys. `onStep` is called with the number of steps to go, and `moreKeys` maps further
 * letters to actions.
 */
export function startSteps(stage, onStep, moreKeys = {}) {
  for (const node of stage.querySelectorAll("[data-step]")) node.addEventListener("click", () => onStep(Number(node.dataset.step)));
  addEventListener("keydown", (event) => {
    if (event.altKey || event.ctrlKey || event.metaKey || event.defaultPrevented || !stage.offsetParent || event.target.matches("select")) return;
    const action = event.key in KEYS ? () => onStep(KEYS[event.key]) : moreKeys[event.key.toLowerCase()];
    if (!action) return;
    event.preventDefault();
    action();
  });
}

export function markCurrent(list, index) {
  [...list.children].forEach((line, number) => (line.ariaCurrent = number === index ? "step" : null));
  list.scrollTop = list.children[index].offsetTop - list.clientHeight / 2;
}
