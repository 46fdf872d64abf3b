// Starts the page, and keeps it in step with the server.

import { buildControls, drawControls } from "./controls.js";
import { byId, counted, elapsed, element, number, timing } from "./dom.js";
import { loadEvents } from "./events.js";
import { loadLeads } from "./leads.js";
import { drawPaper } from "./paper.js";
import { keepPlace, keptPlace } from "./place.js";
import { drawQuestion, loadQuestion } from "./questions.js";
import { get, GONE } from "./server.js";
import { isBusy, page, queue, say, state } from "./state.js";
import { loadTemplates, markSelection } from "./templates.js";
import { drawTrend } from "./trend.js";
import { centre, covers, inView, labelOf, loadStrip, scrollTo, seconds, view } from "./view.js";

const PANELS = { questions: loadQuestion, templates: loadTemplates, events: loadEvents };
const POLL_MS = 2000;

function showPanel() {
  for (const name of Object.keys(PANELS)) byId(name).hidden = name !== state.panel;
  document.body.classList.toggle("tall", state.tall);
  byId("sheet").style.setProperty("--leads", state.leads.length);
}

function drawFacts() {
  const { counts, checked, trend, unexported, sheet_changed } = state.overview;
  const beats = Object.values(counts).reduce((sum, count) => sum + count, 0);
  const rate = trend.mean_rate ? ` · mean HR ${Math.round(trend.mean_rate)}` : "";
  byId("facts").textContent = `${elapsed(state.recording.duration_s)} · ${counted(beats, "beat")}${rate}`;
  const steps = unexported ? `${counted(unexported, "step")} saved, not exported yet` : "nothing to export";
  const due = sheet_changed ? "beats.csv was changed: export to take that in" : steps;
  byId("checked").textContent = `${counted(checked.given, "label")} given, ${number(checked.spread)} spread · ${due}`;
}

page.draw = () => {
  showPanel();
  drawFacts();
  drawControls();
  markSelection();
  drawTrend();
  drawPaper();
  keepPlace();
  byId("paper").ariaBusy = String(!covers());
  const drawIfLacking = () => byId("paper").ariaBusy === "true" && page.draw();
  if (!covers(0.9)) loadStrip(0.9).then(drawIfLacking, (error) => say(error.message, "error"));
};

page.reload = async (overview) => {
  state.overview = overview ?? (await get("overview"));
  showPanel();
  // The counts do not wait for the panel.
  drawFacts();
  drawControls();
  await PANELS[state.panel]();
  await loadStrip();
  // The selected beat may have been deleted. The cursor takes its place.
  if (state.beat !== null && inView(seconds(state.beat)) && !labelOf(state.beat)) {
    Object.assign(state, { cursor_s: seconds(state.beat), beat: null });
  }
};

async function poll() {
  try {
    const { revision, unexported, sheet_changed } = await get("status");
    if (byId("message").textContent === GONE) say("");
    const { overview } = state;
    if (!isBusy() && (revision > overview.revision || (revision === overview.revision && unexported < overview.unexported))) {
      queue(async () => {
        await page.reload();
        say("Another tab changed this review. This is how it stands now.");
      });
    } else if (!isBusy() && revision === overview.revision && sheet_changed !== overview.sheet_changed) {
      overview.sheet_changed = sheet_changed;
      page.draw();
    }
  } catch (error) {
    say(error.message, "error");
  }
  setTimeout(poll, POLL_MS);
}

queue(async () => {
  state.recording = await get("recording");
  const { name, warnings, imported, clock_s, duration_s } = state.recording;
  const place = keptPlace();
  Object.assign(timing, { clock_s, duration_s });
  document.title = `${name} · beatimg review`;
  byId("name").textContent = name;
  byId("warnings").append(...warnings.map((text) => element("p", {}, text)));
  await loadLeads(place?.leads ?? []).catch(() => loadLeads([]));
  Object.assign(state, place?.state);
  Object.assign(view, place?.view);
  state.overview = await get("overview");
  buildControls();
  await page.reload(state.overview);
  if (place) scrollTo(place.view.start_s);
  say(imported ? `${imported}.` : "Press ? for the keys.");
  new ResizeObserver(() => state.panel === "questions" && drawQuestion()).observe(byId("questions"));
  new ResizeObserver(() => drawPaper()).observe(byId("sheet"));
  addEventListener("resize", () => {
    if (state.focus === "panel" && state.beat !== null) centre(seconds(state.beat));
    else scrollTo(view.start_s);
    page.draw();
  });
  setTimeout(poll, POLL_MS);
});
