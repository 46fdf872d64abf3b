// The panel that lists the episodes, to accept or reject each.

import { EPISODE_COLOURS } from "./classes.js";
import { byId, clamp, clock, element, number } from "./dom.js";
import { edit, queue, state } from "./state.js";
import { length, scrollTo } from "./view.js";

const MOST_ROWS = 200;
const VERDICTS = { true: "✓ accepted", false: "✗ rejected", null: "not checked" };
let onlyKind = null;

const listed = () => state.overview.episodes.filter((own) => [null, own.kind].includes(onlyKind));

// After an edit the list is new, and the selected episode may have grown or gone.
export function loadEpisodes() {
  const before = state.episode;
  const same = (own) => own.kind === before?.kind && own.start_s < before.stop_s && before.start_s < own.stop_s;
  if (!listed().length) onlyKind = null;
  state.episode = listed().find(same) ?? null;
  if (state.focus === "panel" && listed().length) selectEpisode(state.episode ?? listed()[0]);
  else drawEpisodes();
}

export function selectEpisode(episode) {
  if (episode.kind !== onlyKind) onlyKind = null;
  Object.assign(state, { episode, panel: "episodes", focus: "panel", beat: null, cursor_s: null, stretch: null, marking: false });
  const spare_s = length() - (episode.stop_s - episode.start_s);
  scrollTo(episode.start_s - Math.max(spare_s / 2, length() / 4));
  drawEpisodes();
}

export function stepEpisode(steps) {
  const all = listed();
  if (all.length) selectEpisode(all[clamp(all.indexOf(state.episode) + steps, 0, all.length - 1)]);
}

export async function judgeEpisode(accepted) {
  const { kind, start_s, stop_s } = state.episode;
  await edit("judge-episode", { episode: { kind, start_s, stop_s }, accepted });
  stepEpisode(1);
}

function choose(kind) {
  onlyKind = kind;
  selectEpisode(listed()[0]);
}

function drawEpisodes() {
  const [all, panel] = [listed(), byId("episodes")];
  if (!all.length) {
    panel.replaceChildren(element("p", { class: "quiet" }, "No episode was found in this recording."));
    return;
  }
  const filters = [null, ...Object.keys(EPISODE_COLOURS)].flatMap((kind) => {
    const count = state.overview.episodes.filter((own) => [null, own.kind].includes(kind)).length;
    const options = { type: "button", "aria-pressed": kind === onlyKind, onclick: () => queue(() => choose(kind)) };
    return count ? [element("button", options, `${kind ?? "All"} ${number(count)}`)] : [];
  });
  const first = clamp(all.indexOf(state.episode) - MOST_ROWS / 2, 0, Math.max(0, all.length - MOST_ROWS));
  const rows = all.slice(first, first + MOST_ROWS).map((own) => {
    const long_s = own.stop_s - own.start_s;
    return element(
      "tr",
      {
        "aria-selected": own === state.episode,
        class: own.accepted === false ? "rejected" : "",
        onclick: () => queue(() => selectEpisode(own)),
      },
      element("td", { class: "class", style: { color: EPISODE_COLOURS[own.kind] } }, own.kind),
      ...[clock(own.start_s), long_s < 60 ? `${long_s.toFixed(1)} s` : clock(long_s), VERDICTS[own.accepted]].map(
        (text) => element("td", {}, text),
      ),
    );
  });
  const heads = ["Episode", "From", "Length", "Verdict"].map((text) => element("th", {}, text));
  const part = `These are ${number(first + 1)} to ${number(first + rows.length)}. The list follows the selection.`;
  panel.replaceChildren(
    element("div", { class: "buttons" }, filters),
    element("table", {}, element("tr", {}, heads), rows),
    element("p", { class: "quiet" }, all.length > MOST_ROWS ? part : ""),
  );
  panel.querySelector('[aria-selected="true"]')?.scrollIntoView({ block: "nearest" });
}
