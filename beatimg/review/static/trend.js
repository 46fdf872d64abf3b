// The whole recording at a glance: heart rate, each class of ectopy, and events.

import { box, INK, surface, trace, write } from "./canvas.js";
import { look } from "./classes.js";
import { byId, clamp, ticks } from "./dom.js";
import { get } from "./server.js";
import { page, queue, state } from "./state.js";
import { centre, length, seconds, selectBeat, view } from "./view.js";
import { selectEvent } from "./events.js";

const canvas = byId("trend");
const [LEFT, RIGHT, AXIS] = [84, 10, 14];
const STEPS_S = [5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400];
const NEAR_PIXELS = 5;

// Below the heart rate, a row for each class but the first and for each kind of event.
function rows() {
  const { counts, events } = state.overview;
  const labels = state.recording.classes.slice(1).map((item) => item.name);
  const kinds = Object.keys(state.recording.kinds).filter((kind) => events.some((e) => e.kind === kind));
  return [...labels.filter((label) => counts[label]).map((label) => ({ label })), ...kinds.map((kind) => ({ kind }))];
}

// The heights of the heart rate and of a row. A low window leaves them less room.
const heights = () => (innerHeight < 760 ? [34, rows().length > 6 ? 10 : 11] : [50, 13]);
const pixelsASecond = () => (canvas.clientWidth - LEFT - RIGHT) / state.recording.duration_s;
const xOf = (at_s) => LEFT + at_s * pixelsASecond();
const timeOf = (event) => clamp((event.offsetX - LEFT) / pixelsASecond(), 0, state.recording.duration_s);

export function drawTrend() {
  const { trend, events, unreadable } = state.overview;
  const { duration_s } = state.recording;
  const [shown, [rateHeight, rowHeight]] = [rows(), heights()];
  const bottom = rateHeight + shown.length * rowHeight;
  canvas.style.height = `${bottom + AXIS + 1}px`;
  const { pen, width } = surface(canvas);
  const bin_s = duration_s / trend.rate.length;
  const span = (colour, from_s, to_s, y, height, least = 1.5) =>
    box(pen, colour, xOf(from_s), y, Math.max(least, xOf(to_s) - xOf(from_s)), height);

  const step_s = STEPS_S.find((step) => step * pixelsASecond() >= 70) ?? 7 * 86400;
  for (const [at_s, text] of ticks(0, duration_s, step_s)) {
    box(pen, "#e9edf0", Math.round(xOf(at_s)), 0, 1, bottom + 4);
    if (xOf(at_s) < width - 50) write(pen, text, xOf(at_s) + 3, bottom + 8, { size: 10 });
  }
  for (const { start_s, stop_s } of unreadable) span("#d5dbe1", start_s, stop_s, 0, rateHeight, 0.5);
  span("#ffd54a", view.start_s, Math.min(duration_s, view.start_s + length()), 0, bottom, 3);

  const rates = trend.rate.filter((rate) => rate !== null);
  if (rates.length) {
    const low = Math.floor(Math.min(...rates) / 10) * 10;
    const high = Math.max(low + 20, Math.ceil(Math.max(...rates) / 10) * 10);
    const y = (rate) => rateHeight - 6 - ((rate - low) / (high - low)) * (rateHeight - 13);
    trace(pen, trend.rate, (k) => xOf((k + 0.5) * bin_s), y, INK, 1);
    for (const rate of [low, high]) write(pen, rate, LEFT - 5, y(rate), { align: "right", size: 10 });
  }
  write(pen, "HR", 8, rateHeight / 2, { bold: true });

  shown.forEach(({ label, kind }, place) => {
    const top = rateHeight + place * rowHeight;
    const { shape, colour } = label ? look(label) : state.recording.kinds[kind];
    box(pen, "#e9edf0", LEFT, top + rowHeight - 1, width - LEFT - RIGHT, 1);
    write(pen, label ? `${shape} ${label.slice(0, 5)}` : kind, 8, top + rowHeight / 2, { colour: label ? colour : INK, bold: Boolean(label), size: 10 });
    const counts = label ? trend.counts[label] : [];
    const most = Math.max(...counts);
    counts.forEach((count, k) => {
      const height = 3 + ((rowHeight - 5) * count) / most;
      if (count) span(colour, k * bin_s, (k + 0.9) * bin_s, top + rowHeight - 1 - height, height);
    });
    for (const event of events.filter((e) => e.kind === kind)) {
      const [y, height] = event.accepted === false ? [top + 6, 1] : [top + 3, rowHeight - 5];
      span(colour, event.start_s, event.stop_s, y, height, 2);
    }
  });
}

// A click in a row goes to the nearest beat or event of that row, if one is near.
async function goTo(at_s, { label, kind } = {}) {
  const near_s = NEAR_PIXELS / pixelsASecond() + state.recording.duration_s / state.overview.trend.rate.length;
  const nearest = (all, away) => all.filter((item) => away(item) <= near_s).sort((a, b) => away(a) - away(b))[0];
  centre(at_s);
  if (label) {
    const after = at_s * state.recording.fs;
    const found = await Promise.all([false, true].map((back) => get("next", { after, label, back })));
    const sample = nearest(found.filter((item) => item !== null), (item) => Math.abs(seconds(item) - at_s));
    if (sample !== undefined) selectBeat(sample);
  } else if (kind) {
    const all = state.overview.events.filter((item) => item.kind === kind);
    const event = nearest(all, (item) => Math.max(0, item.start_s - at_s, at_s - item.stop_s));
    if (event) selectEvent(event);
  }
}

canvas.addEventListener("pointerdown", (event) => {
  if (event.button || !state.overview) return;
  canvas.setPointerCapture(event.pointerId);
  const [rateHeight, rowHeight] = heights();
  const [at_s, row] = [timeOf(event), rows()[Math.floor((event.offsetY - rateHeight) / rowHeight)]];
  queue(() => goTo(at_s, row));
});
canvas.addEventListener("pointermove", (event) => {
  if (!canvas.hasPointerCapture(event.pointerId) || !event.movementX) return;
  centre(timeOf(event));
  page.draw();
});
