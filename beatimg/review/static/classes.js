// How a class looks. Beside its colour it has its name and a shape.

import { element } from "./dom.js";
import { state } from "./state.js";

const SHAPES = { N: "●", S: "▲", V: "■", F: "◆", Q: "○" };
const FURTHER_SHAPES = "▼◀▶★□△◇▽";

export function look(name) {
  const { classes } = state.recording;
  const place = classes.findIndex((known) => known.name === name);
  const shape = Object.hasOwn(SHAPES, name) ? SHAPES[name] : FURTHER_SHAPES[place % FURTHER_SHAPES.length];
  return { ...classes[place], shape };
}

export function badge(name) {
  const { shape, colour } = look(name);
  return element("span", { class: "class", style: { color: colour } }, `${shape} ${name}`);
}

export function kindBadge(kind) {
  const { title, colour } = state.recording.kinds[kind];
  return element("span", { class: "kind", title }, element("i", { style: { background: colour } }), kind);
}
