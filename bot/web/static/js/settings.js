// How this visitor likes the board and the tutor. The style sheets read the settings from the root element.

import { recall, remember } from "./memory.js";

/** A setting is empty if it has its usual value. */
export const setting = (name) => document.documentElement.dataset[name] ?? "";

export function startSettings(card) {
  for (const field of card.querySelectorAll("[name]")) {
    const isSwitch = field.type === "checkbox";
    const { name } = field;
    field[isSwitch ? "checked" : "value"] = document.documentElement.dataset[name] = recall(name);
    field.addEventListener("change", () => {
      const value = isSwitch && !field.checked ? "" : field.value;
      remember(name, value);
      document.documentElement.dataset[name] = value;
    });
  }
}
