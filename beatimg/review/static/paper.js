// The ECG on its paper, with labels, intervals, episodes and the selection.

import { box, INK, surface, trace, write } from "./canvas.js";
import { EPISODE_COLOURS, look } from "./classes.js";
import { byId, clamp, clock } from "./dom.js";
import { page, queue, state } from "./state.js";
import { length, PIXELS_A_MM, pixelsASecond, scrollTo, seconds, selectBeat, view, zoom } from "./view.js";

const canvas = byId("paper");
const TOP = 38;
const BOTTOM = 16;
const NEAR_PIXELS = 14;
const GAINS = [20, 10, 5, 2.5, 1.25]; // Millimetres a millivolt.
const SELECTED = "#ffd54a66";

const xOf = (at_s) => (at_s - view.start_s) * pixelsASecond();
const timeOf = (event) =>
  clamp(view.start_s + event.offsetX / pixelsASecond(), 0, state.recording.duration_s);

export function drawPaper() {
  const { pen, width, height } = surface(canvas);
  const band = (colour, from_s, to_s, y = 0, tall = height) => {
    const [left, right] = [from_s, to_s].map((at_s) => clamp(xOf(at_s), -1, width + 1));
    box(pen, colour, left, y, right - left, tall);
  };
  const shown = (own) => own.stop_s > view.start_s && own.start_s < view.start_s + length();
  drawGrid(pen, width, height);
  for (const own of state.overview.unreadable.filter(shown)) {
    band("#59636e33", own.start_s, own.stop_s);
    write(pen, `Unreadable: ${own.reason}`, Math.max(0, xOf(own.start_s)) + 4, height - BOTTOM - 24);
  }
  if (state.stretch) band(SELECTED, ...state.stretch);
  if (state.beat !== null) box(pen, SELECTED, xOf(seconds(state.beat)) - 15, 0, 30, height - BOTTOM);
  if (state.cursor_s !== null) box(pen, "#0072b2", xOf(state.cursor_s) - 1, 0, 2, height - BOTTOM);
  for (const own of state.overview.episodes.filter(shown)) {
    const colour = own.accepted === false ? "#8b949e" : EPISODE_COLOURS[own.kind];
    const verdict = { true: ", accepted", false: ", rejected", null: "" }[own.accepted];
    band(colour, own.start_s, own.stop_s, height - BOTTOM - 3, 3);
    const left = Math.max(0, xOf(own.start_s)) + 4;
    write(pen, own.kind + verdict, left, height - BOTTOM - 11, { colour, bold: true });
  }
  if (view.strip) {
    drawLeads(pen, height);
    drawLabels(pen, width);
  }
  const range = `${clock(view.start_s)} to ${clock(Math.min(state.recording.duration_s, view.start_s + length()))}`;
  byId("scale").textContent = `${range} · ${view.speed} mm/s · baseline removed`;
}

function drawGrid(pen, width, height) {
  box(pen, "#fffafa", 0, 0, width, height);
  const large = 5 * PIXELS_A_MM;
  const shift = Math.round(view.start_s * pixelsASecond()) % large;
  for (const [step, colour] of [[PIXELS_A_MM, "#fbe9e9"], [large, "#f0bcbc"]]) {
    for (let x = -shift; x < width; x += step) box(pen, colour, x, TOP, 1, height - TOP - BOTTOM);
    for (let y = TOP; y < height - BOTTOM; y += step) box(pen, colour, 0, y, width, 1);
  }
  const step_s = [1, 2, 5, 10, 30].find((own) => own * pixelsASecond() >= 90) ?? 60;
  for (let at_s = Math.ceil(view.start_s / step_s) * step_s; xOf(at_s) < width; at_s += step_s) {
    box(pen, "#8b949e", Math.round(xOf(at_s)), height - BOTTOM, 1, 6);
    write(pen, clock(at_s), xOf(at_s) + 4, height - 7);
  }
}

function drawLeads(pen, height) {
  const { leads } = state.recording;
  const lane = (height - TOP - BOTTOM) / leads.length;
  view.strip.leads.forEach(({ start_s, step_s, values }, k) => {
    const { name, height_mv } = leads[k];
    const fitting = GAINS.find((own) => own * PIXELS_A_MM * height_mv <= 0.9 * lane) ?? GAINS.at(-1);
    const gain = fitting * view.gain;
    const pixels = height_mv ? gain * PIXELS_A_MM * height_mv : 0.6 * lane * view.gain;
    const first = Math.max(0, Math.floor((view.start_s - start_s) / step_s));
    const shown = values.subarray(first, first + Math.ceil(length() / step_s) + 2);
    const base = TOP + lane * (k + 0.5) + (leads[k].middle * pixels) / view.gain;
    trace(pen, shown, (i) => xOf(start_s + (first + i) * step_s), (v) => base - v * pixels, INK, 1);
    const text = `${name.slice(0, 24)} · ${height_mv ? `${gain} mm/mV` : "not calibrated"}`;
    pen.font = "11px system-ui, sans-serif";
    box(pen, "#fffafae0", 2, TOP + lane * k + 2, pen.measureText(text).width + 6, 14);
    write(pen, text, 5, TOP + lane * k + 10);
  });
}

function drawLabels(pen, width) {
  const { samples, labels, origins } = view.strip;
  const usual = state.recording.classes[0].name;
  samples.forEach((sample, k) => {
    const x = xOf(seconds(sample));
    const before = k ? x - xOf(seconds(samples[k - 1])) : 0;
    if (x < -20 || x - before > width + 20) return;
    const { shape, colour } = look(labels[k]);
    const plain = labels[k] === usual;
    if (before > 34) {
      const interval = Math.round(1000 * seconds(sample - samples[k - 1]));
      write(pen, interval, x - before / 2, 30, { align: "center", size: 10 });
    }
    if (view.speed < 6) {
      write(pen, plain ? "·" : shape, x, 13, { colour, align: "center" });
      return;
    }
    pen.font = "bold 13px system-ui, sans-serif";
    const half = pen.measureText(labels[k]).width / 2 + 4;
    if (origins[k] === "person") box(pen, colour, x - half, 4, 2 * half, 17);
    if (origins[k] === "spread") {
      pen.setLineDash([3, 2]);
      pen.strokeStyle = colour;
      pen.strokeRect(x - half, 4, 2 * half, 17);
      pen.setLineDash([]);
    }
    const ink = origins[k] === "person" ? "#fff" : colour;
    write(pen, labels[k], x, 13, { colour: ink, align: "center", bold: true, size: 13 });
    if (!plain) write(pen, shape, x, 29, { colour, align: "center" });
  });
}

function pick(at_s) {
  const away = (sample) => Math.abs(seconds(sample) - at_s) * pixelsASecond();
  const [nearest] = [...(view.strip?.samples ?? [])].sort((a, b) => away(a) - away(b));
  const { start_s } = view;
  if (nearest !== undefined && away(nearest) <= NEAR_PIXELS) selectBeat(nearest);
  else if (state.marking) state.stretch[1] = at_s;
  else Object.assign(state, { beat: null, cursor_s: at_s, stretch: null, focus: "paper" });
  view.start_s = start_s;
}

// A mouse drags out a stretch, and a finger moves the paper.
let press = null;

canvas.addEventListener("pointerdown", (event) => {
  if (event.button || !state.overview) return;
  press = { x: event.offsetX, at_s: timeOf(event), start_s: view.start_s, moved: false };
  canvas.setPointerCapture(event.pointerId);
});
canvas.addEventListener("pointermove", (event) => {
  if (!press || !(press.moved ||= Math.abs(event.offsetX - press.x) > 5)) return;
  if (event.pointerType === "mouse") {
    const stretch = [press.at_s, timeOf(event)];
    Object.assign(state, { stretch, beat: null, cursor_s: null, marking: false, focus: "paper" });
  } else scrollTo(press.start_s - (event.offsetX - press.x) / pixelsASecond());
  page.draw();
});
canvas.addEventListener("pointerup", () => {
  const { at_s, moved } = press ?? { moved: true };
  if (!moved) queue(() => pick(at_s));
  press = null;
});
canvas.addEventListener("pointercancel", () => (press = null));
canvas.addEventListener(
  "wheel",
  (event) => {
    if (!state.overview) return;
    event.preventDefault();
    const pixels = (event.deltaX + event.deltaY) * (event.deltaMode ? 30 : 1);
    if (event.ctrlKey) zoom(-Math.sign(pixels), timeOf(event));
    else scrollTo(view.start_s + pixels / pixelsASecond());
    page.draw();
  },
  { passive: false },
);
