// How this visitor likes the board and the tutor. The style sheets read the settings from the root element.

import { recall, remember } from "./memory.js";

/** Gives the value of a setting, which is empty for the default. */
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
