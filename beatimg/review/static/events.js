// The panel that lists the events, and the edits of the selected one.

import { kindBadge } from "./classes.js";
import { byId, clamp, clock, element, elapsed, number } from "./dom.js";
import { edit, queue, state } from "./state.js";
import { length, overlapsView, scrollTo } from "./view.js";

const MOST_ROWS = 200;
const ROUNDING_S = 0.002;
const VERDICTS = { true: "✓ accepted", false: "✗ rejected", null: "not checked" };
// What each column sorts by, and whether it begins with the largest.
const COLUMNS = {
  From: [(event) => event.start_s, false],
  Length: [(event) => event.stop_s - event.start_s, true],
  Beats: [(event) => event.beats, true],
  Rate: [(event) => event.rate_bpm, true],
};
// The last selected event. It is kept when an edit removes it, so that the selection stays near.
let anchor = null;

export const overlap = (a, b) => a.start_s < b.stop_s - ROUNDING_S && b.start_s < a.stop_s - ROUNDING_S;
export const canDraw = (event) => Boolean(event) && state.recording.drawn.includes(event.kind);
export const selectedRow = () => byId("events").querySelector('[aria-selected="true"]');

// Events without a rate come last in either direction.
function compare(a, b) {
  const [column, falling] = state.order;
  const [x, y] = [a, b].map(COLUMNS[column][0]);
  return (x === null) - (y === null) || (falling ? y - x : x - y) || a.start_s - b.start_s;
}

const listed = () => state.overview.events.filter(({ kind }) => [null, kind].includes(state.onlyKind)).sort(compare);

// After an edit the list is new, and the selected event may have grown or gone.
function successor(before, events) {
  const near = events.filter((event) => event.kind === before.kind && overlap(event, before));
  return near.find((event) => event.start_s === before.start_s && event.stop_s === before.stop_s) ?? near[0];
}

export function loadEvents() {
  anchor = state.event ?? anchor;
  if (!listed().length) state.onlyKind = null;
  const events = listed();
  const same = anchor && successor(anchor, events);
  state.event = same ?? null;
  if (state.focus !== "panel" || !events.length) drawEvents();
  else if (same) selectEvent(same, overlapsView(same));
  else selectEvent(anchor ? (events.find((event) => compare(event, anchor) >= 0) ?? events.at(-1)) : events[0]);
}

export function selectEvent(event, stay = false) {
  if (event.kind !== state.onlyKind) state.onlyKind = null;
  Object.assign(state, { event, panel: "events", focus: "panel", tall: false });
  Object.assign(state, { beat: null, cursor_s: null, stretch: null, marking: false });
  const spare_s = length() - (event.stop_s - event.start_s);
  if (!stay) scrollTo(event.start_s - Math.max(spare_s / 2, length() / 4));
  drawEvents();
}

export function stepEvent(steps) {
  const events = listed();
  if (!events.length) return;
  const gap = anchor && !state.event ? events.filter((event) => compare(event, anchor) < 0).length : null;
  const index = gap === null ? events.indexOf(state.event) + steps : gap + Math.min(steps, 0);
  selectEvent(events[clamp(index, 0, events.length - 1)]);
}

// An edit of the selected event.
export function editEvent(action, values = {}) {
  const { kind, start_s, stop_s } = state.event;
  return edit(action, { event: { kind, start_s, stop_s }, ...values });
}

export async function judgeEvent(accepted) {
  const events = listed();
  const next = events[events.indexOf(state.event) + 1];
  await editEvent("judge-event", { accepted });
  const found = next && successor(next, listed());
  if (found) selectEvent(found);
}

// The selected event takes another kind, or a stretch becomes an event.
export async function drawEvent(kind, stretch) {
  const { start_s, stop_s } = stretch ?? state.event;
  await (stretch ? edit("add-event", { kind, start_s, stop_s }) : editEvent("retype-event", { kind }));
  const standing = state.overview.events.filter((event) => event.accepted !== false);
  const drawn = successor({ kind, start_s, stop_s }, standing);
  if (drawn) selectEvent(drawn, true);
}

export function nextOfKind() {
  const { kind, start_s } = state.event;
  return state.overview.events.find((event) => event.kind === kind && event.start_s > start_s && event.accepted !== false);
}

function sortBy(column) {
  state.order = [column, column === state.order[0] ? !state.order[1] : COLUMNS[column][1]];
  if (listed().length) selectEvent(listed()[0]);
}

export function sortByNext() {
  const columns = Object.keys(COLUMNS);
  sortBy(columns[(columns.indexOf(state.order[0]) + 1) % columns.length]);
}

function choose(kind) {
  state.onlyKind = kind;
  selectEvent(listed()[0]);
}

function heading(column) {
  const sorted = column === state.order[0];
  const button = { type: "button", title: "Sort by this column", onclick: () => queue(() => sortBy(column)) };
  return element(
    "th",
    { "aria-sort": sorted ? (state.order[1] ? "descending" : "ascending") : "none" },
    element("button", button, column, sorted ? (state.order[1] ? " ↓" : " ↑") : ""),
  );
}

function row(event) {
  const length_s = event.stop_s - event.start_s;
  const cells = [
    kindBadge(event.kind),
    clock(event.start_s),
    length_s < 60 ? `${length_s.toFixed(1)} s` : elapsed(length_s),
    event.beats ? number(event.beats) : "",
    event.rate_bpm === null ? "" : `${Math.round(event.rate_bpm)} bpm`,
    VERDICTS[event.accepted],
  ];
  return element(
    "tr",
    {
      "aria-selected": event === state.event,
      class: event.accepted === false ? "rejected" : "",
      onclick: () => queue(() => selectEvent(event)),
    },
    cells.map((cell) => element("td", {}, cell)),
  );
}

function drawEvents() {
  const events = listed();
  const filters = [null, ...Object.keys(state.recording.kinds)].flatMap((kind) => {
    const count = state.overview.events.filter((event) => [null, event.kind].includes(kind)).length;
    const options = { type: "button", "aria-pressed": kind === state.onlyKind, onclick: () => queue(() => choose(kind)) };
    return count ? [element("button", options, kind ? kindBadge(kind) : "All", ` ${number(count)}`)] : [];
  });
  const first = clamp(events.indexOf(state.event) - MOST_ROWS / 2, 0, Math.max(0, events.length - MOST_ROWS));
  const rows = events.slice(first, first + MOST_ROWS).map(row);
  const heads = [element("th", {}, "Event"), ...Object.keys(COLUMNS).map(heading), element("th", {}, "Verdict")];
  const part = `These are ${number(first + 1)} to ${number(first + rows.length)}. The list follows the selection.`;
  byId("kinds").replaceChildren(...filters);
  byId("event-list").replaceChildren(
    events.length ? element("table", {}, element("tr", {}, heads), rows) : element("p", {}, "No event was found in this recording."),
    element("p", { class: "quiet" }, events.length > MOST_ROWS ? part : ""),
  );
  byId("events").hidden = state.panel !== "events";
  selectedRow()?.scrollIntoView({ block: "nearest" });
}
