// The part of the recording that the paper shows, and the selection on it.

import { unpack } from "./canvas.js";
import { byId, clamp } from "./dom.js";
import { common, get } from "./server.js";
import { say, state } from "./state.js";

export const PIXELS_A_MM = 4;
const SPEEDS = [100, 50, 25, 12.5, 6.25, 2.5, 1]; // Millimetres a second.
const LONGEST_S = 600;

export const view = { start_s: 0, speed: 25, gain: 1, strip: null };

export const seconds = (sample) => sample / state.recording.fs;
export const pixelsASecond = () => view.speed * PIXELS_A_MM;
export const length = () => Math.min(LONGEST_S, byId("paper").clientWidth / pixelsASecond());

export function scrollTo(start_s) {
  view.start_s = clamp(start_s, 0, Math.max(0, state.recording.duration_s - length()));
}

export const centre = (at_s) => scrollTo(at_s - length() / 2);

export function inView(at_s, margin = 0) {
  const share = (at_s - view.start_s) / length();
  return share >= margin && share <= 1 - margin;
}

export const overlapsView = ({ start_s, stop_s }) => stop_s > view.start_s && start_s < view.start_s + length();

// Zooms out until both times are in view. If they cannot be, the later one is.
export function showBetween(from_s, to_s) {
  while (to_s - from_s > 0.8 * length() && view.speed !== SPEEDS.at(-1)) zoom(-1);
  centre(Math.max((from_s + to_s) / 2, to_s - 0.4 * length()));
}

export function zoom(steps, around_s) {
  const selected = state.beat !== null && inView(seconds(state.beat));
  const fixed_s = around_s ?? (selected ? seconds(state.beat) : view.start_s + length() / 2);
  const share = (fixed_s - view.start_s) / length();
  view.speed = SPEEDS[clamp(SPEEDS.indexOf(view.speed) - steps, 0, SPEEDS.length - 1)];
  scrollTo(fixed_s - share * length());
}

// The strip reaches a screen to each side, so that the next step is there before it is taken.
export function covers(screens = 0) {
  const { strip, start_s, speed } = view;
  if (strip?.revision !== state.overview.revision || strip.speed !== speed || strip.numbers !== common.leads) return false;
  const from = Math.max(0, start_s - screens * length());
  const to = Math.min(state.recording.duration_s, start_s + (1 + screens) * length());
  return strip.start_s <= from && strip.stop_s >= to;
}

let fetching = null;

export async function loadStrip(screens = 0) {
  while (!covers(screens)) {
    fetching ??= fetchStrip().finally(() => (fetching = null));
    await fetching;
  }
}

async function fetchStrip() {
  const asked = { revision: state.overview.revision, speed: view.speed, numbers: common.leads };
  const strip = await get("strip", {
    start_s: Math.max(0, view.start_s - 0.95 * length()),
    stop_s: view.start_s + 2.02 * length(),
  });
  for (const lead of strip.leads) lead.values = unpack(lead.values);
  view.strip = { ...strip, ...asked };
}

export function labelOf(sample) {
  return view.strip?.labels[view.strip.samples.indexOf(sample)];
}

export function showBeat(sample) {
  Object.assign(state, { beat: sample, cursor_s: null, stretch: null, marking: false });
  centre(seconds(sample));
}

export function selectBeat(sample) {
  const stretch = state.marking ? [state.stretch[0], seconds(sample)] : null;
  Object.assign(state, { beat: sample, cursor_s: null, stretch, focus: "paper" });
  if (!inView(seconds(sample), 0.08)) centre(seconds(sample));
}

// From the selection if that is in view, or else from the view's edge.
export async function jump(label, back) {
  const { fs } = state.recording;
  const selected = state.beat ?? (state.cursor_s === null ? null : state.cursor_s * fs);
  const edge = (view.start_s + (back ? length() : 0)) * fs - 0.5;
  const after = selected !== null && inView(seconds(selected)) ? selected : edge;
  const sample = await get("next", { after, label, back });
  if (sample === null) say(`There is no ${back ? "earlier" : "later"} ${label ?? ""} beat.`);
  else selectBeat(sample);
  return sample;
}
