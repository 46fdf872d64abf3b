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

const DAY_S = 86400;
// The recording's start in seconds from midnight, or null, and its length.
export const timing = { clock_s: null, duration_s: 0 };

export function elapsed(seconds) {
  const whole = Math.floor(seconds + 5e-4);
  const two = (value) => String(Math.floor(value) % 60).padStart(2, "0");
  return `${Math.floor(whole / 3600)}:${two(whole / 60)}:${two(whole)}`;
}

// A moment as the report names it: by the time of day if that is known.
export function clock(at_s, withDay = true) {
  if (timing.clock_s === null) return elapsed(at_s);
  const whole = Math.floor(timing.clock_s + at_s + 5e-4);
  const day = withDay && timing.duration_s > DAY_S ? `day ${Math.floor(whole / DAY_S) + 1} ` : "";
  return day + elapsed(whole % DAY_S).padStart(8, "0");
}

// The moments at which the clock is a multiple of `step_s`, each with its text.
export function ticks(from_s, to_s, step_s) {
  const [offset_s, found] = [timing.clock_s ?? 0, []];
  for (let at_s = Math.ceil((from_s + offset_s) / step_s) * step_s - offset_s; at_s < to_s; at_s += step_s) {
    found.push([at_s, clock(at_s, false)]);
  }
  return found;
}

// Whether a good part of an element shows, in the window and in each box that scrolls it.
export function onScreen(node) {
  const { top, bottom } = node.getBoundingClientRect();
  let [from, to] = [Math.max(top, 0), Math.min(bottom, innerHeight)];
  for (let parent = node.parentElement; parent !== document.body; parent = parent.parentElement) {
    const box = parent.getBoundingClientRect();
    [from, to] = [Math.max(from, box.top), Math.min(to, box.bottom)];
  }
  return to - from > 0.4 * (bottom - top);
}

export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
