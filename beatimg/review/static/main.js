// Starts the page, and keeps it in step with the server.

import { buildControls, drawControls } from "./controls.js";
import { byId, clock, counted, element, number } from "./dom.js";
import { loadEpisodes } from "./episodes.js";
import { drawPaper } from "./paper.js";
import { drawQuestion, loadQuestion } from "./questions.js";
import { get, GONE } from "./server.js";
import { isBusy, page, queue, say, state } from "./state.js";
import { loadTemplates, markSelection } from "./templates.js";
import { drawTrend } from "./trend.js";
import { centre, covers, inView, labelOf, loadStrip, scrollTo, seconds, view } from "./view.js";

const PANELS = { questions: loadQuestion, templates: loadTemplates, episodes: loadEpisodes };
const POLL_MS = 2000;

function showPanel() {
  for (const name of Object.keys(PANELS)) byId(name).hidden = name !== state.panel;
}

function drawFacts() {
  const { counts, checked, trend, unexported } = state.overview;
  const beats = Object.values(counts).reduce((sum, count) => sum + count, 0);
  const rate = trend.mean_rate ? ` · mean HR ${Math.round(trend.mean_rate)}` : "";
  byId("facts").textContent = `${clock(state.recording.duration_s)} · ${counted(beats, "beat")}${rate}`;
  byId("checked").textContent =
    `${counted(checked.given, "label")} given, ${number(checked.spread)} spread · ` +
    (unexported ? `${counted(unexported, "step")} saved, not exported yet` : "nothing to export");
}

page.draw = () => {
  showPanel();
  drawFacts();
  drawControls();
  markSelection();
  drawTrend();
  drawPaper();
  byId("paper").ariaBusy = String(!covers());
  const drawIfLacking = () => byId("paper").ariaBusy === "true" && page.draw();
  if (!covers(0.9)) loadStrip(0.9).then(drawIfLacking, (error) => say(error.message, true));
};

page.reload = async (overview) => {
  state.overview = overview ?? (await get("overview"));
  showPanel();
  await PANELS[state.panel]();
  await loadStrip();
  // The selected beat may have been deleted. The cursor takes its place.
  if (state.beat !== null && inView(seconds(state.beat)) && !labelOf(state.beat)) {
    Object.assign(state, { cursor_s: seconds(state.beat), beat: null });
  }
};

async function poll() {
  try {
    const { revision, unexported } = await get("status");
    if (byId("message").textContent === GONE) say("");
    const { overview } = state;
    if (!isBusy() && (revision > overview.revision || (revision === overview.revision && unexported < overview.unexported))) {
      queue(async () => {
        await page.reload();
        say("Another tab changed this review. This is how it stands now.");
      });
    }
  } catch (error) {
    say(error.message, true);
  }
  setTimeout(poll, POLL_MS);
}

queue(async () => {
  state.recording = await get("recording");
  const { name, leads, warnings, imported } = state.recording;
  document.title = `${name} · beatimg review`;
  byId("name").textContent = name;
  byId("warnings").append(...warnings.map((text) => element("p", {}, text)));
  byId("paper").style.setProperty("--leads", leads.length);
  state.overview = await get("overview");
  buildControls();
  await page.reload(state.overview);
  say(imported ? `${imported}.` : "Press ? for the keys.");
  new ResizeObserver(() => state.panel === "questions" && drawQuestion()).observe(byId("questions"));
  addEventListener("resize", () => {
    if (state.focus === "panel" && state.beat !== null) centre(seconds(state.beat));
    else scrollTo(view.start_s);
    page.draw();
  });
  setTimeout(poll, POLL_MS);
});
