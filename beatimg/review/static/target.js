// What the keys act on, and the two rules that keep them from acting on something unseen.

import { byId, clock, counted, onScreen } from "./dom.js";
import { selectedRow, selectEvent } from "./events.js";
import { say, state } from "./state.js";
import { selectedCard } from "./templates.js";
import { centre, inView, loadStrip, overlapsView, seconds } from "./view.js";

const SNAP_S = 0.06;
const DOUBLE_PRESS_MS = 500;
const LOOK_MS = 200; // Nobody reacts faster to a new picture.
const IN_PANEL = ["question", "template", "event"];

export const here_s = () => (state.beat === null ? state.cursor_s : seconds(state.beat));

// A stretch from beat to beat takes in both beats.
export function stretchEdges() {
  const margin_s = state.marking ? SNAP_S : 0;
  return {
    start_s: Math.max(0, Math.min(...state.stretch) - margin_s),
    stop_s: Math.min(state.recording.duration_s, Math.max(...state.stretch) + margin_s),
  };
}

// Its kind, its name on the page, and an id that changes with it.
export function target() {
  const { focus, panel, question, template, event, beat, cursor_s, stretch } = state;
  const found = (kind, name, ...ids) => ({ kind, name, id: [kind, ...ids].join() });
  if (stretch) return found("stretch", `Stretch of ${Math.abs(stretch[1] - stretch[0]).toFixed(1)} s`, stretch);
  if (focus === "paper") {
    if (beat !== null) return found("beat", `Beat at ${clock(seconds(beat))}`, beat);
    if (cursor_s !== null) return found("cursor", `Cursor at ${clock(cursor_s)}`, cursor_s);
  } else if (panel === "questions" && question) {
    return found("question", `Question ${state.overview.answers + 1}, at ${clock(seconds(question.sample))}`, question.sample);
  } else if (panel === "templates" && template) {
    const { name, label, count } = template;
    return found("template", `Template ${name}, ${counted(count, "beat")}`, name, label, count);
  } else if (panel === "events" && event) {
    return found("event", `${event.kind} at ${clock(event.start_s)}`, event.kind, event.start_s, event.stop_s);
  }
  return found("nothing", "Nothing is selected");
}

// Brings the target on screen. Returns whether it was there already.
function reveal() {
  const { kind } = target();
  const node = { question: byId("question-waves"), template: selectedCard(), event: selectedRow() }[kind] ?? byId("sheet");
  let visible = onScreen(node);
  if (!visible) node.scrollIntoView({ block: "nearest" });
  if (kind === "event" && !overlapsView(state.event)) {
    selectEvent(state.event);
    visible = false;
  } else if (kind === "stretch" ? !overlapsView(stretchEdges()) : !["event", "template"].includes(kind) && !inView(here_s())) {
    centre(kind === "stretch" ? state.stretch[1] : here_s());
    visible = false;
  }
  return visible;
}

let last = {};

// A press as it was made: the key or "click", its time, and the target that was shown then.
export const pressOf = (source) => ({ source, at: Date.now(), id: target().id });

export function forgetPress() {
  last = {};
}

// Runs an edit, unless the person cannot have meant its target. An edit that only showed what it
// would change returns false.
export async function guarded(press, run) {
  const { kind, id } = target();
  const soon = press.at < Math.max(last.at + DOUBLE_PRESS_MS, last.doneAt + LOOK_MS);
  if ((press.source === last.source && soon && id !== last.id) || (IN_PANEL.includes(kind) && id !== press.id)) {
    byId("message").dataset.note = "The next press came too soon, and was ignored.";
    return;
  }
  last = { source: press.source, at: press.at, id: null };
  try {
    if (!reveal()) return say("This is the selection. Press the key again to change it.");
    await loadStrip();
    if ((await run()) !== false) last.id = id;
  } finally {
    last.doneAt = Date.now();
  }
}
