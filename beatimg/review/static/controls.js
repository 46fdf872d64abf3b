// The commands as keys, buttons and help.

import { allCommands } from "./commands.js";
import { byId, element, number } from "./dom.js";
import { queue, state } from "./state.js";
import { forgetPress, guarded, pressOf, target } from "./target.js";

const KEY_NAMES = { " ": "Space", ArrowLeft: "←", ArrowRight: "→", ArrowUp: "↑", ArrowDown: "↓", Backspace: "Delete" };
const SHORT_NAMES = { Escape: "Esc", PageUp: "PgUp", PageDown: "PgDn" };
let commands = [];

const can = (command) => !command.when || Boolean(command.when());
const keyCap = (key) => element("kbd", {}, SHORT_NAMES[key] ?? key);

function perform(candidates, source) {
  const press = pressOf(source);
  queue(() => {
    const command = candidates.find(can);
    if (command?.edits) return guarded(press, command.run);
    if (command) forgetPress();
    return command?.run();
  });
}

function keyOf(event) {
  const name = KEY_NAMES[event.key] ?? (event.key.length === 1 ? event.key.toUpperCase() : event.key);
  // A sign may need Shift on one keyboard and not on another.
  const shift = event.shiftKey && /^[A-Z←→]/.test(name);
  return `${event.ctrlKey || event.metaKey ? "Ctrl+" : ""}${shift ? "Shift+" : ""}${name}`;
}

function onKey(event) {
  const key = keyOf(event);
  const dialog = document.querySelector("dialog[open]");
  if (dialog) {
    if (key === dialog.dataset.key) dialog.close();
    return;
  }
  // These two belong to a button that was reached with Tab.
  if (event.altKey || (["Enter", "Space"].includes(key) && event.target.closest("button"))) return;
  const matching = commands.filter((command) => command.keys.includes(key));
  if (!matching.length) return;
  event.preventDefault();
  const repeats = matching[0].group === "Move" || ["↑", "↓"].includes(key);
  if (!event.repeat || (repeats && document.body.ariaBusy === "false")) perform(matching, key);
}

export function buildControls() {
  commands = allCommands();
  for (const command of commands.filter((entry) => entry.place)) {
    const { button, keys, help, count, keyInName } = command;
    command.node = element(
      "button",
      { type: "button", title: keys.length ? `${help} (${keys[0]})` : help, onclick: () => perform([command], "click") },
      button,
      count ? [" ", element("span", { "data-count": count })] : [],
      keys.length && !keyInName && command.place !== "view-commands" ? [" ", keyCap(keys[0])] : [],
    );
    byId(command.place).append(command.node);
  }
  for (const group of new Set(commands.map((entry) => entry.group))) {
    const rows = commands
      .filter((entry) => entry.group === group && entry.keys.length)
      .flatMap(({ keys, help }) => [element("dt", {}, keyCap(keys[0])), element("dd", {}, help)]);
    byId("keys").append(element("div", {}, element("h2", {}, group), element("dl", {}, rows)));
  }
  for (const dialog of document.querySelectorAll("dialog")) {
    dialog.querySelector(".close").addEventListener("click", () => dialog.close());
  }
  addEventListener("keydown", onKey);
  // A click leaves the keyboard with the page, so that Enter and Space keep their meaning.
  addEventListener("mousedown", (event) => event.target.closest("button") && event.preventDefault());
}

export function drawControls() {
  const { counts, unexported, sheet_changed } = state.overview;
  for (const command of commands.filter((entry) => entry.node)) {
    const { node, hide, pressed, count, button } = command;
    node[hide ? "hidden" : "disabled"] = !can(command);
    if (pressed) node.setAttribute("aria-pressed", pressed());
    if (count) node.querySelector("[data-count]").textContent = number(counts[count]);
    if (button === "Export") node.classList.toggle("due", unexported > 0 || sheet_changed);
  }
  byId("target").textContent = target().name;
}
