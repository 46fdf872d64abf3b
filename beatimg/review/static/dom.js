// Elements and words. Text always goes in as text, never as HTML.

export const byId = (id) => document.getElementById(id);

export function element(tag, { style, onclick, ...attributes } = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  Object.assign(node.style, style);
  if (onclick) node.addEventListener("click", onclick);
  node.append(...children.flat().filter((child) => child !== null));
  return node;
}

export const number = (value) => value.toLocaleString("en-US");

export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

export function clock(seconds) {
  const whole = Math.floor(seconds + 1e-6);
  const two = (value) => String(Math.floor(value) % 60).padStart(2, "0");
  return `${Math.floor(whole / 3600)}:${two(whole / 60)}:${two(whole)}`;
}

export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
