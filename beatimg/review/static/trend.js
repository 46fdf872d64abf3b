// The whole recording at a glance: heart rate, each class of ectopy, and episodes.

import { box, INK, surface, trace, write } from "./canvas.js";
import { EPISODE_COLOURS, look } from "./classes.js";
import { byId, clamp, clock } from "./dom.js";
import { get } from "./server.js";
import { page, queue, state } from "./state.js";
import { centre, length, seconds, selectBeat, view } from "./view.js";
import { selectEpisode } from "./episodes.js";

const canvas = byId("trend");
const [LEFT, RIGHT, RATE, ROW, AXIS] = [66, 10, 50, 13, 14];
const STEPS_S = [5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400];
const NEAR_PIXELS = 5;

// Below the heart rate, a row for each class but the first and for each kind of episode.
function rows() {
  const { counts, episodes } = state.overview;
  const labels = state.recording.classes.slice(1).map((own) => own.name);
  const kinds = Object.keys(EPISODE_COLOURS).filter((kind) => episodes.some((e) => e.kind === kind));
  return [...labels.filter((label) => counts[label]).map((label) => ({ label })), ...kinds.map((kind) => ({ kind }))];
}

const pixelsASecond = () => (canvas.clientWidth - LEFT - RIGHT) / state.recording.duration_s;
const xOf = (at_s) => LEFT + at_s * pixelsASecond();
const timeOf = (event) => clamp((event.offsetX - LEFT) / pixelsASecond(), 0, state.recording.duration_s);

export function drawTrend() {
  const { trend, episodes, unreadable } = state.overview;
  const { duration_s } = state.recording;
  const own = rows();
  const bottom = RATE + own.length * ROW;
  canvas.style.height = `${bottom + AXIS + 1}px`;
  const { pen, width } = surface(canvas);
  const bin_s = duration_s / trend.rate.length;
  const span = (colour, from_s, to_s, y, height, least = 1.5) =>
    box(pen, colour, xOf(from_s), y, Math.max(least, xOf(to_s) - xOf(from_s)), height);

  const step_s = STEPS_S.find((step) => step * pixelsASecond() >= 70) ?? 7 * 86400;
  for (let at_s = 0; at_s < duration_s; at_s += step_s) {
    box(pen, "#e9edf0", Math.round(xOf(at_s)), 0, 1, bottom + 4);
    if (xOf(at_s) < width - 50) write(pen, clock(at_s), xOf(at_s) + 3, bottom + 8, { size: 10 });
  }
  for (const { start_s, stop_s } of unreadable) span("#d5dbe1", start_s, stop_s, 0, RATE, 0.5);
  span("#ffd54a", view.start_s, Math.min(duration_s, view.start_s + length()), 0, bottom, 3);

  const rates = trend.rate.filter((rate) => rate !== null);
  if (rates.length) {
    const low = Math.floor(Math.min(...rates) / 10) * 10;
    const high = Math.max(low + 20, Math.ceil(Math.max(...rates) / 10) * 10);
    const y = (rate) => RATE - 6 - ((rate - low) / (high - low)) * (RATE - 13);
    trace(pen, trend.rate, (k) => xOf((k + 0.5) * bin_s), y, INK, 1);
    for (const rate of [low, high]) write(pen, rate, LEFT - 5, y(rate), { align: "right", size: 10 });
  }
  write(pen, "HR", 14, RATE / 2, { bold: true });

  own.forEach(({ label, kind }, place) => {
    const top = RATE + place * ROW;
    const { shape, colour } = label ? look(label) : { colour: EPISODE_COLOURS[kind] };
    box(pen, "#e9edf0", LEFT, top + ROW - 1, width - LEFT - RIGHT, 1);
    write(pen, label ? `${shape} ${label.slice(0, 5)}` : kind, 14, top + ROW / 2, { colour, bold: true });
    const counts = label ? trend.counts[label] : [];
    const most = Math.max(...counts);
    counts.forEach((count, k) => {
      const height = 3 + ((ROW - 5) * count) / most;
      if (count) span(colour, k * bin_s, (k + 0.9) * bin_s, top + ROW - 1 - height, height);
    });
    for (const episode of episodes.filter((e) => e.kind === kind)) {
      const [y, height] = episode.accepted === false ? [top + 6, 1] : [top + 3, ROW - 5];
      span(colour, episode.start_s, episode.stop_s, y, height, 2);
    }
  });
}

// A click in a row goes to the nearest beat or episode of that row, if one is near.
async function goTo(at_s, { label, kind } = {}) {
  const near_s = NEAR_PIXELS / pixelsASecond() + state.recording.duration_s / state.overview.trend.rate.length;
  const nearest = (all, away) => all.filter((own) => away(own) <= near_s).sort((a, b) => away(a) - away(b))[0];
  centre(at_s);
  if (label) {
    const after = at_s * state.recording.fs;
    const found = await Promise.all([false, true].map((back) => get("next", { after, label, back })));
    const sample = nearest(found.filter((own) => own !== null), (own) => Math.abs(seconds(own) - at_s));
    if (sample !== undefined) selectBeat(sample);
  } else if (kind) {
    const all = state.overview.episodes.filter((own) => own.kind === kind);
    const episode = nearest(all, (own) => Math.max(0, own.start_s - at_s, at_s - own.stop_s));
    if (episode) selectEpisode(episode);
  }
}

canvas.addEventListener("pointerdown", (event) => {
  if (event.button || !state.overview) return;
  canvas.setPointerCapture(event.pointerId);
  const [at_s, row] = [timeOf(event), rows()[Math.floor((event.offsetY - RATE) / ROW)]];
  queue(() => goTo(at_s, row));
});
canvas.addEventListener("pointermove", (event) => {
  if (!canvas.hasPointerCapture(event.pointerId) || !event.movementX) return;
  centre(timeOf(event));
  page.draw();
});
