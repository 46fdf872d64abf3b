// Everything that a person can do. The keys, the buttons and the help all come from this list.

import { badge, kindBadge } from "./classes.js";
import { byId, clamp, clock } from "./dom.js";
import { canDraw, drawEvent, editEvent, judgeEvent, nextOfKind, overlap, sortByNext, stepEvent } from "./events.js";
import { chooseLeads, setTall } from "./leads.js";
import { skipQuestion } from "./questions.js";
import { get } from "./server.js";
import { edit, page, say, state } from "./state.js";
import { here_s, stretchEdges, target } from "./target.js";
import { deleteTemplate, stepMember, stepTemplate, turnMembers } from "./templates.js";
import { centre, inView, jump, labelOf, length, loadStrip, scrollTo, seconds, selectBeat, showBetween, view, zoom } from "./view.js";

const NO_BEAT = "";
const SNAP_S = 0.06;
const [AFTER_T_WAVE_S, BEFORE_BEAT_S, BEYOND_BEAT_S] = [0.3, 0.15, 0.1];
const FIRST_KIND_KEY = 4;

const on = (...kinds) => () => kinds.includes(target().kind);
const inPanel = (name) => () => state.panel === name && !state.tall;
const atPoint = on("beat", "cursor");
const noiseHere = () => atPoint() && state.overview.unreadable.some(({ start_s, stop_s }) => start_s <= here_s() && here_s() <= stop_s);
const noiseInStretch = () => on("stretch")() && state.overview.unreadable.some((noise) => overlap(noise, stretchEdges()));
const drawable = () => inPanel("events")() && canDraw(state.event) && state.event.accepted !== false;

async function editStretch(action, values = {}) {
  const edges = stretchEdges();
  await (action === "cut-event" ? editEvent : edit)(action, { ...edges, ...values });
  const cursor_s = clamp((edges.start_s + edges.stop_s) / 2, view.start_s, view.start_s + length());
  Object.assign(state, { stretch: null, marking: false, beat: null, cursor_s });
}

function relabel(given) {
  const { kind } = target();
  if (kind === "stretch") return editStretch("relabel-stretch", { label: given });
  if (kind === "template") {
    const { template, label } = state.template;
    const send = () => edit("relabel-template", { template, of: label, label: given ?? label });
    return given === NO_BEAT ? deleteTemplate(send) : send();
  }
  const sample = kind === "beat" ? state.beat : state.question.sample;
  const action = kind === "question" && given !== NO_BEAT ? "answer" : "relabel-beat";
  return edit(action, { sample, label: given ?? labelOf(sample) });
}

async function addBeat() {
  const { fs, duration_s, classes } = state.recording;
  let [start_s, stop_s] = [here_s() - SNAP_S, here_s() + SNAP_S];
  if (state.beat !== null) {
    const next = await get("next", { after: state.beat });
    const end_s = Math.min(view.start_s + length(), next === null ? duration_s : seconds(next) - BEFORE_BEAT_S);
    [start_s, stop_s] = [here_s() + AFTER_T_WAVE_S, end_s];
  }
  [start_s, stop_s] = [start_s, stop_s].map((at_s) => clamp(at_s, 0, duration_s));
  await edit("add-beat", { start_s, stop_s, label: classes[0].name });
  selectBeat(await get("next", { after: (start_s - SNAP_S) * fs }));
}

function beginStretch() {
  Object.assign(state, { stretch: [here_s(), here_s()], marking: true });
  say("Go to the stretch's other end with the arrow keys or a click. Then press U, a class's key or an event's.");
}

// An end that is set at a beat takes that beat in.
function moveEdge(edge, side) {
  const at_s = clamp(here_s() + (state.beat === null ? 0 : side * BEYOND_BEAT_S), 0, state.recording.duration_s);
  const { start_s, stop_s } = state.event;
  return editEvent("resize-event", { start_s, stop_s, [edge]: at_s });
}

async function join() {
  const [from_s, to_s] = [state.event.stop_s, nextOfKind().start_s];
  if (inView(to_s)) return editEvent("join-event");
  showBetween(from_s, to_s);
  say(`The next ${state.event.kind} begins at ${clock(to_s)}. Press J again to join across these ${(to_s - from_s).toFixed(1)} s.`);
  return false;
}

function openPanel(panel) {
  Object.assign(state, { panel, focus: "panel", stretch: null, marking: false, tall: false });
  return page.reload(state.overview);
}

async function jumpToLike(back) {
  await loadStrip();
  const label = labelOf(state.beat);
  if (label) await jump(label, back);
  else say("Select a beat first.");
}

// The paper goes to what was changed, unless a panel shows it.
async function retrace(action) {
  const { at_s } = await edit(action);
  if (at_s === null || inView(at_s)) return;
  centre(at_s);
  if (state.focus === "panel" && state.panel === "questions") return;
  Object.assign(state, { focus: "paper", beat: null, cursor_s: at_s, stretch: null, marking: false });
}

async function exportResults() {
  say("Exporting…");
  await edit("export");
}

const step = (steps) => (state.panel === "templates" ? stepTemplate(steps) : stepEvent(steps));
const turnPage = (pages) => scrollTo(view.start_s + 0.9 * pages * length());
const amplify = (factor) => (view.gain = clamp(view.gain * factor, 1 / 8, 8));

// A command is [keys, help, run, options]. `when` says if it can run, `button` is its button's text,
// and `place` the element that holds the button. One that `edits` needs its target to be seen.
const inBar = (button, when, edits = true) => ({ place: "edit-commands", button, when, hide: true, edits });

function fixedCommands() {
  const inFooter = (button, pressed) => ({ place: "view-commands", button, pressed });
  const inHeader = (button, when) => ({ place: "file-commands", button, when });
  const listing = () => state.panel !== "questions";
  const tab = (key, name, button) => [
    [key], `Go to the ${name}`, () => openPanel(name), { place: "tabs", button, pressed: inPanel(name) },
  ];
  const kinds = state.recording.drawn.map((kind, k) => [
    [String(FIRST_KIND_KEY + k)],
    `Make the stretch or event ${kind}`,
    () => drawEvent(kind, state.stretch && stretchEdges()),
    inBar(kindBadge(kind), () => on("stretch")() || (on("event")() && state.event.kind !== kind)),
  ]);
  return {
    Label: [
      [["Enter"], "Confirm the label as it is", () => relabel(), inBar("Confirm", on("question", "template", "beat"))],
      [["X", "Delete"], "Delete the beat, or those of the stretch", () => relabel(NO_BEAT), inBar("No beat", on("question", "beat", "stretch"))],
      [["Space"], "Skip the question", skipQuestion, inBar("Skip", on("question"))],
      [["L"], "Spread the beat's label to like beats", () => edit("answer", { sample: state.beat, label: labelOf(state.beat), sure: true }), inBar("Spread", on("beat"))],
      [["A"], "Add a beat at the cursor, or after the beat", addBeat, inBar("Add a beat", atPoint)],
      [["U"], "Make the unreadable stretch here readable", () => edit("mark-readable", { start_s: here_s() }), inBar("Readable", noiseHere)],
      [["B", "U"], "Begin a stretch here", beginStretch, inBar("Stretch", atPoint)],
      [["U"], "Mark the stretch unreadable", () => editStretch("mark-unreadable"), inBar("Unreadable", on("stretch"))],
      [["Shift+U"], "Mark the stretch readable", () => editStretch("mark-readable"), inBar("Readable", noiseInStretch)],
    ],
    Panels: [
      tab("1", "questions", "Questions"),
      tab("2", "templates", "Templates"),
      tab("3", "events", "Events"),
      [["↓"], "Next template or event", () => step(1), { when: listing }],
      [["↑"], "Previous template or event", () => step(-1), { when: listing }],
      [["X", "Delete"], "Mark the template as artefact", () => relabel(NO_BEAT), inBar("Artefact", on("template"))],
      [["P"], "Split the template in two", () => edit("split-template", { template: state.template.template, of: state.template.label }), inBar("Split", on("template"))],
      [["M"], "Next member, the outlying first", stepMember, { when: () => state.panel === "templates" && state.template }],
      [["Shift+M"], "Next page of members", turnMembers, { when: () => state.panel === "templates" && state.template }],
    ],
    Events: [
      [["Y"], "Accept the event", () => judgeEvent(true), inBar("Accept", on("event"))],
      [["R"], "Reject the event", () => judgeEvent(false), inBar("Reject", on("event"))],
      [["J"], "Join it with the next of its kind", join, inBar("Join next", () => on("event")() && drawable() && nextOfKind())],
      [["I"], "Move its start to the cursor or beat", () => moveEdge("start_s", -1), inBar("Start here", () => atPoint() && drawable())],
      [["O"], "Move its end to the cursor or beat", () => moveEdge("stop_s", 1), inBar("End here", () => atPoint() && drawable())],
      [["R"], "Cut the stretch out of it", () => editStretch("cut-event"), inBar("Cut out", () => on("stretch")() && drawable() && overlap(state.event, stretchEdges()))],
      ...kinds,
      [["T"], "Sort by time, length, beats or rate", sortByNext, { when: inPanel("events") }],
    ],
    Move: [
      [["PageUp", "Shift+←"], "A page back", () => turnPage(-1), inFooter("«")],
      [["←"], "Previous beat", () => jump(null, true), inFooter("‹")],
      [["→"], "Next beat", () => jump(null, false), inFooter("›")],
      [["PageDown", "Shift+→"], "A page on", () => turnPage(1), inFooter("»")],
      [[","], "Previous beat of the same class", () => jumpToLike(true)],
      [["."], "Next beat of the same class", () => jumpToLike(false)],
      [["Home"], "The start", () => scrollTo(0)],
      [["End"], "The end", () => scrollTo(Infinity)],
      [["-"], "Zoom out", () => zoom(-1), inFooter("Zoom −")],
      [["+", "="], "Zoom in", () => zoom(1), inFooter("Zoom +")],
      [["Shift+G"], "Halve the gain", () => amplify(0.5), inFooter("Gain −")],
      [["G"], "Double the gain", () => amplify(2), inFooter("Gain +")],
      [["Escape"], "Back from the paper to the panel", () => openPanel(state.panel), inBar("Back", () => state.focus === "paper", false)],
    ],
    Review: [
      [["C"], "Choose the leads", chooseLeads, inFooter("Leads")],
      [["W"], "Give the paper the whole height", () => (state.tall ? openPanel(state.panel) : setTall(true)), inFooter("Tall", () => state.tall)],
      [["Z", "Ctrl+Z"], "Undo", () => retrace("undo"), inHeader("Undo", () => state.overview.undo)],
      [["Shift+Z", "Ctrl+Y", "Ctrl+Shift+Z"], "Redo", () => retrace("redo"), inHeader("Redo", () => state.overview.redo)],
      [["E"], "Export the beats, annotations, summary and report", exportResults, inHeader("Export")],
      [["?"], "Show these keys", () => byId("help").showModal(), inHeader("Keys")],
    ],
  };
}

// A class takes the first letter of its name that is free, or else any free letter or digit.
function keysOfClasses(taken) {
  const { classes } = state.recording;
  const keys = new Map();
  for (const { name } of [...classes].sort((a, b) => a.name.length - b.name.length)) {
    const key = [...`${name.toUpperCase()}DHKFSVN90`].find((letter) => /[A-Z\d]/.test(letter) && !taken.has(letter));
    taken.add(key);
    keys.set(name, key);
  }
  return keys;
}

export function allCommands() {
  const groups = fixedCommands();
  const keys = keysOfClasses(new Set(Object.values(groups).flat().flatMap(([used]) => used)));
  const { classes } = state.recording;
  groups.Label.unshift(
    ...classes.map(({ name, title }) => [
      keys.get(name) ? [keys.get(name)] : [],
      title === name ? `Label as ${name}` : `Label as ${name}: ${title}`,
      () => relabel(name),
      { ...inBar(badge(name), on("question", "template", "beat", "stretch")), keyInName: keys.get(name) === name },
    ]),
  );
  // The counts are the buttons that jump. After a class's last beat they go round to its first.
  const next = async (name) => {
    if ((await jump(name, false)) === null && state.overview.counts[name]) {
      selectBeat(await get("next", { after: -1, label: name }));
      say(`That was the last ${name} beat, and this is the first.`);
    }
  };
  groups.Move.unshift(
    ...classes.map(({ name }) => [
      /^[A-Z]$/.test(keys.get(name)) ? [`Shift+${keys.get(name)}`] : [],
      `Next ${name} beat`,
      () => next(name),
      { place: "counts", button: badge(name), count: name, keyInName: true },
    ]),
  );
  return Object.entries(groups).flatMap(([group, commands]) =>
    commands.map(([keys, help, run, options]) => ({ group, keys, help, run, ...options })),
  );
}
