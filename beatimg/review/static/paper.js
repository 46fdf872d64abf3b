// The ECG on its paper, with labels, intervals, events and the selection.

import { box, INK, surface, trace, write } from "./canvas.js";
import { look } from "./classes.js";
import { byId, clamp, clock, ticks } from "./dom.js";
import { canDraw, editEvent } from "./events.js";
import { page, queue, state } from "./state.js";
import { forgetPress } from "./target.js";
import { length, overlapsView, PIXELS_A_MM, pixelsASecond, scrollTo, seconds, selectBeat, view, zoom } from "./view.js";

const [canvas, sheet] = [byId("paper"), byId("sheet")];
const [TOP, BOTTOM, EVENT_ROW] = [38, 16, 15];
const [LEAST_LANE, LEAST_TALL_LANE] = [48, 36];
const [NEAR_PIXELS, EDGE_PIXELS] = [14, 6];
const GAINS = [20, 10, 5, 2.5, 1.25]; // Millimetres a millivolt.
const SELECTED = "#ffd54a66";

const xOf = (at_s) => (at_s - view.start_s) * pixelsASecond();
const timeOf = (event) => clamp(view.start_s + event.offsetX / pixelsASecond(), 0, state.recording.duration_s);
const chosenEvent = () => (state.panel === "events" && !state.tall ? state.event : null);
const resizable = () => canDraw(chosenEvent()) && state.event.accepted !== false;

// A mouse drags out a stretch or moves an end of the selected event, and a finger moves the paper.
let press = null;

export function drawPaper() {
  // Leads that do not fit are scrolled, while the labels stay in place.
  const room = sheet.clientHeight - TOP - BOTTOM - EVENT_ROW / 2;
  const lane = Math.max(room / state.leads.length, state.tall ? LEAST_TALL_LANE : LEAST_LANE);
  byId("more-paper").style.height = `${Math.floor(lane * state.leads.length - room)}px`;
  const { pen, width, height } = surface(canvas);
  const band = (colour, from_s, to_s, y = 0, tall = height) => {
    const [left, right] = [from_s, to_s].map((at_s) => clamp(xOf(at_s), -1, width + 1));
    box(pen, colour, left, y, right - left, tall);
  };
  drawGrid(pen, width, height);
  for (const { start_s, stop_s, reason } of state.overview.unreadable.filter(overlapsView)) {
    band("#59636e33", start_s, stop_s);
    const text = `Unreadable: ${reason}`;
    if (xOf(stop_s) - xOf(start_s) > 60) write(pen, text, Math.max(110, xOf(start_s)) + 4, TOP + 10);
  }
  if (state.stretch) band(SELECTED, ...state.stretch);
  if (state.beat !== null) box(pen, SELECTED, xOf(seconds(state.beat)) - 15, 0, 30, height - BOTTOM);
  if (state.cursor_s !== null) box(pen, "#0072b2", xOf(state.cursor_s) - 1, 0, 2, height - BOTTOM);
  if (view.strip?.leads.length === state.leads.length) {
    drawLeads(pen, width, height, lane);
    drawLabels(pen, width);
  }
  drawEvents(pen, height, band);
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
  const step_s = [1, 2, 5, 10, 30].find((step) => step * pixelsASecond() >= 90) ?? 60;
  for (const [at_s, text] of ticks(view.start_s, view.start_s + width / pixelsASecond(), step_s)) {
    box(pen, "#8b949e", Math.round(xOf(at_s)), height - BOTTOM, 1, 6);
    write(pen, text, xOf(at_s) + 4, height - 7);
  }
}

// Each kind has a row. The selected event has a line at each end, which can be dragged.
function drawEvents(pen, height, band) {
  const shown = state.overview.events.filter((event) => overlapsView(event) || event === press?.resized);
  const kinds = [...new Set(shown.map((event) => event.kind))];
  for (const event of shown) {
    const { start_s, stop_s } = event === press?.resized ? { ...event, [press.edge]: press.to_s } : event;
    const colour = event.accepted === false ? "#8b949e" : state.recording.kinds[event.kind].colour;
    const y = height - BOTTOM - EVENT_ROW * (kinds.indexOf(event.kind) + 1);
    band(`${colour}40`, start_s, stop_s, y + 1, EVENT_ROW - 1);
    band(colour, start_s, stop_s, y + EVENT_ROW - 3, 3);
    const verdict = { true: ", accepted", false: ", rejected", null: "" }[event.accepted];
    const left = Math.max(0, xOf(start_s));
    if (xOf(stop_s) - left > 24) write(pen, event.kind + verdict, left + 4, y + 7, { colour: INK, bold: true });
    for (const at_s of event === chosenEvent() ? [start_s, stop_s] : []) {
      box(pen, colour, xOf(at_s) - 1, TOP, 2, height - TOP - BOTTOM);
      if (resizable()) box(pen, colour, xOf(at_s) - 4, (TOP + height - BOTTOM) / 2 - 10, 8, 20);
    }
  }
}

function drawLeads(pen, width, height, lane) {
  // More than three leads share one gain, as on a printed ECG.
  const heights = state.leads.map((lead) => lead.height_mv).filter(Boolean).sort((a, b) => a - b);
  const shared_mv = state.leads.length > 3 ? heights[heights.length >> 1] : null;
  pen.save();
  pen.beginPath();
  const from = sheet.scrollTop ? TOP : 0;
  pen.rect(0, from, width, height - from - BOTTOM);
  pen.clip();
  view.strip.leads.forEach(({ start_s, step_s, values }, k) => {
    const { name, height_mv, middle } = state.leads[k];
    const fitting = GAINS.find((gain) => gain * PIXELS_A_MM * (shared_mv ?? height_mv) <= 0.9 * lane) ?? GAINS.at(-1);
    const gain = fitting * view.gain;
    const pixels = height_mv ? gain * PIXELS_A_MM * height_mv : 0.6 * lane * view.gain;
    const first = Math.max(0, Math.floor((view.start_s - start_s) / step_s));
    const shown = values.subarray(first, first + Math.ceil(length() / step_s) + 2);
    const top = TOP + lane * k - sheet.scrollTop;
    const base = top + lane / 2 + (middle * pixels) / view.gain;
    trace(pen, shown, (i) => xOf(start_s + (first + i) * step_s), (v) => base - v * pixels, INK, 1);
    const text = `${name.slice(0, 24)} · ${height_mv ? `${gain} mm/mV` : "not calibrated"}`;
    pen.font = "11px system-ui, sans-serif";
    box(pen, "#fffafae0", 2, top + 2, pen.measureText(text).width + 6, 14);
    write(pen, text, 5, top + 10);
  });
  pen.restore();
}

function drawLabels(pen, width) {
  const { samples, labels, origins, rr_s } = view.strip;
  const commonest = state.recording.classes[0].name;
  let lowered = false;
  samples.forEach((sample, k) => {
    const x = xOf(seconds(sample));
    const before = rr_s[k] * pixelsASecond();
    if (x < -20 || x - before > width + 20) return;
    const { shape, colour } = look(labels[k]);
    const plain = labels[k] === commonest;
    // An interval across an unreadable stretch is null. Narrow ones take turns on two lines.
    lowered = before < 30 && !lowered;
    if (rr_s[k] !== null && (before > 34 || view.speed >= 25)) {
      write(pen, Math.round(1000 * rr_s[k]), x - before / 2, lowered ? 42 : 30, { align: "center", size: 10 });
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
    if (!plain) write(pen, shape, x, 29, { colour, align: "center", size: 9 });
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

function edgeAt(event) {
  if (event.pointerType !== "mouse" || !resizable()) return undefined;
  return ["start_s", "stop_s"].find((edge) => Math.abs(xOf(state.event[edge]) - event.offsetX) <= EDGE_PIXELS);
}

canvas.addEventListener("pointerdown", (event) => {
  if (event.button || !state.overview) return;
  press = { x: event.offsetX, at_s: timeOf(event), start_s: view.start_s, moved: false, edge: edgeAt(event) };
  canvas.setPointerCapture(event.pointerId);
  forgetPress();
});
canvas.addEventListener("pointermove", (event) => {
  if (state.overview) canvas.classList.toggle("resizing", Boolean(press ? press.edge : edgeAt(event)));
  if (!press || !(press.moved ||= Math.abs(event.offsetX - press.x) > 5)) return;
  if (press.edge) Object.assign(press, { resized: state.event, to_s: timeOf(event) });
  else if (event.pointerType === "mouse") {
    const stretch = [press.at_s, timeOf(event)];
    Object.assign(state, { stretch, beat: null, cursor_s: null, marking: false, focus: "paper" });
  } else scrollTo(press.start_s - (event.offsetX - press.x) / pixelsASecond());
  page.draw();
});
canvas.addEventListener("pointerup", () => {
  const { at_s, moved, resized, edge, to_s } = press ?? { moved: true };
  if (!moved) queue(() => pick(at_s));
  if (resized) {
    const { start_s, stop_s } = resized;
    queue(() => state.event === resized && editEvent("resize-event", { start_s, stop_s, [edge]: to_s }));
  }
  press = null;
});
canvas.addEventListener("pointercancel", () => (press = null));
canvas.addEventListener(
  "wheel",
  (event) => {
    const byLead = sheet.scrollHeight > sheet.clientHeight + 1 && Math.abs(event.deltaY) > Math.abs(event.deltaX);
    if (!state.overview || (byLead && !event.ctrlKey && !event.shiftKey)) return;
    event.preventDefault();
    const pixels = (event.deltaX + event.deltaY) * (event.deltaMode ? 30 : 1);
    if (event.ctrlKey) zoom(-Math.sign(pixels), timeOf(event));
    else scrollTo(view.start_s + pixels / pixelsASecond());
    page.draw();
  },
  { passive: false },
);
sheet.addEventListener("scroll", () => state.overview && drawPaper());
