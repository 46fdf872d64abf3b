// The panel that asks about one beat at a time.

import { overlay } from "./canvas.js";
import { badge, look } from "./classes.js";
import { byId, clock, element } from "./dom.js";
import { get } from "./server.js";
import { state } from "./state.js";
import { seconds, showBeat } from "./view.js";

const MOST_SKIPPED = 500;

export async function loadQuestion() {
  state.question = await get("question", { skipped: state.skipped });
  if (state.question && state.focus === "panel") showBeat(state.question.sample);
  drawQuestion();
}

export async function skipQuestion() {
  state.skipped = [...state.skipped, state.question.sample].slice(-MOST_SKIPPED);
  await loadQuestion();
}

function row(name, share, colour, value) {
  const filled = element("div", { style: { width: `${100 * share}%`, background: colour } });
  return [element("span", {}, name), element("div", { class: "meter" }, filled), element("span", {}, value)];
}

export function drawQuestion() {
  const { question } = state;
  const answers = state.overview.last_answers.map(([sample, text]) => `${clock(seconds(sample))} · ${text}`);
  byId("answers").replaceChildren(...answers.map((text) => element("li", {}, text)));
  byId("question-waves").replaceChildren();
  if (!question) {
    byId("question-facts").replaceChildren(element("h2", {}, "No beat is left to ask about."));
    return;
  }
  const probabilities = Object.entries(question.probabilities).flatMap(([name, probability]) =>
    row(badge(name), probability, look(name).colour, `${Math.round(100 * probability)}%`),
  );
  const longest = Math.max(...question.rr_s, 0.001);
  const intervals = ["Before", "After", "Median"].flatMap((name, k) => {
    const rr_s = question.rr_s[k];
    return row(name, rr_s / longest, k < 2 ? "#1d2b3a" : "#aab3bc", rr_s ? `${Math.round(1000 * rr_s)} ms` : "unknown");
  });
  byId("question-facts").replaceChildren(
    element("h2", {}, `Is the beat at ${clock(seconds(question.sample))} `, badge(question.label), "?"),
    element("h2", {}, "The model's view"),
    element("div", { class: "rows" }, probabilities.length ? probabilities : "Paced, or not to be told."),
    element("h2", {}, "RR intervals"),
    element("div", { class: "rows" }, intervals),
  );
  const canvases = state.leads.slice(0, question.waves.length).map(({ name }) => {
    const canvas = element("canvas", { role: "img", "aria-label": `The beat in ${name}` });
    const caption = element("figcaption", { class: "quiet" }, `${name} · grey is the median ${question.median_label}`);
    byId("question-waves").append(element("figure", {}, canvas, caption));
    return canvas;
  });
  canvases.forEach((canvas, lead) =>
    overlay(canvas, [
      { waves: [question.median[lead]], colour: "#c3ccd6", width: 3 },
      { waves: [question.waves[lead]], colour: "#1d2329", width: 1.8 },
    ]),
  );
}
