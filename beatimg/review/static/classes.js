// How a class looks. Beside its colour it has its name and a shape of its own.

import { element } from "./dom.js";
import { state } from "./state.js";

const SHAPES = { N: "●", S: "▲", V: "■", F: "◆", Q: "○" };
const OWN_SHAPES = "▼◀▶★□△◇▽";

export function look(name) {
  const { classes } = state.recording;
  const place = classes.findIndex((own) => own.name === name);
  const shape = Object.hasOwn(SHAPES, name) ? SHAPES[name] : OWN_SHAPES[place % OWN_SHAPES.length];
  return { ...classes[place], shape };
}

export function badge(name) {
  const { shape, colour } = look(name);
  return element("span", { class: "class", style: { color: colour } }, `${shape} ${name}`);
}

export const EPISODE_COLOURS = { AF: "#6a3d9a", VT: "#b3261e", paced: "#00798c", pause: "#8a6100" };
