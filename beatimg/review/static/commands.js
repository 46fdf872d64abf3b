// Everything that a person can do. The keys, the buttons and the help all come from this list.

import { badge } from "./classes.js";
import { byId, clamp, clock, counted } from "./dom.js";
import { judgeEpisode, stepEpisode } from "./episodes.js";
import { answer, skipQuestion } from "./questions.js";
import { get } from "./server.js";
import { edit, page, say, state } from "./state.js";
import { stepMember, stepTemplate, turnMembers } from "./templates.js";
import { inView, jump, labelOf, length, loadStrip, scrollTo, seconds, selectBeat, view, zoom } from "./view.js";

const NO_BEAT = "";
const SNAP_S = 0.06;
const [AFTER_T_WAVE_S, BEFORE_BEAT_S] = [0.3, 0.15];

// What the keys act on now, and its name.
export function target() {
  const { focus, panel, question, template, episode, beat, cursor_s, stretch } = state;
  if (stretch) return ["stretch", `Stretch of ${Math.abs(stretch[1] - stretch[0]).toFixed(1)} s`];
  if (focus === "paper") {
    if (beat !== null) return ["beat", `Beat at ${clock(seconds(beat))}`];
    if (cursor_s !== null) return ["cursor", `Cursor at ${clock(cursor_s)}`];
  } else if (panel === "questions" && question) {
    return ["question", `Question ${state.overview.answers + 1}, at ${clock(seconds(question.sample))}`];
  } else if (panel === "templates" && template) {
    return ["template", `Template ${template.name}, ${counted(template.count, "beat")}`];
  } else if (panel === "episodes" && episode) {
    return ["episode", `${episode.kind} at ${clock(episode.start_s)}`];
  }
  return ["nothing", "Nothing is selected"];
}

const on = (...kinds) => () => kinds.includes(target()[0]);
const inPanel = (name) => () => state.panel === name;
const here_s = () => (state.beat === null ? state.cursor_s : seconds(state.beat));
const markHere = () =>
  on("beat", "cursor")() &&
  state.overview.unreadable.some((own) => own.marked && own.start_s <= here_s() && here_s() <= own.stop_s);

// No edit may land on a beat that was scrolled out of sight.
async function seen() {
  if (!inView(here_s())) {
    scrollTo(here_s() - length() / 2);
    say("This is the selection. Press the key again to change it.");
    return false;
  }
  await loadStrip();
  return true;
}

async function relabel(given) {
  const [kind] = target();
  if (kind === "template") {
    const { template, label } = state.template;
    return edit("relabel-template", { template, of: label, label: given ?? label });
  }
  if (kind === "question" && given !== NO_BEAT) return answer(state.question.sample, given ?? state.question.label);
  if (kind === "beat" && !(await seen())) return;
  const sample = kind === "beat" ? state.beat : state.question.sample;
  await edit("relabel-beat", { sample, label: given ?? labelOf(sample) });
}

async function addBeat() {
  if (!(await seen())) return;
  const { fs, duration_s, classes } = state.recording;
  let [start_s, stop_s] = [here_s() - SNAP_S, here_s() + SNAP_S];
  if (state.beat !== null) {
    const next = await get("next", { after: state.beat });
    [start_s, stop_s] = [here_s() + AFTER_T_WAVE_S, next === null ? duration_s : seconds(next) - BEFORE_BEAT_S];
  }
  [start_s, stop_s] = [start_s, stop_s].map((at_s) => clamp(at_s, 0, duration_s));
  await edit("add-beat", { start_s, stop_s, label: classes[0].name });
  selectBeat(await get("next", { after: (start_s - SNAP_S) * fs }));
}

async function markUnreadable() {
  if (!state.stretch) {
    Object.assign(state, { stretch: [here_s(), here_s()], marking: true });
    return say("Go to the stretch's other end with the arrow keys or a click, and press U again.");
  }
  // A stretch from beat to beat takes in both beats.
  const margin_s = state.marking ? SNAP_S : 0;
  const start_s = Math.max(0, Math.min(...state.stretch) - margin_s);
  const stop_s = Math.min(state.recording.duration_s, Math.max(...state.stretch) + margin_s);
  await edit("mark-unreadable", { start_s, stop_s });
  Object.assign(state, { stretch: null, marking: false, beat: null, cursor_s: (start_s + stop_s) / 2 });
}

function openPanel(panel) {
  Object.assign(state, { panel, focus: "panel", stretch: null, marking: false });
  return page.reload(state.overview);
}

async function jumpToLike(back) {
  await loadStrip();
  const label = labelOf(state.beat);
  if (label) await jump(label, back);
  else say("Select a beat first.");
}

async function exportResults() {
  say("Exporting…");
  await edit("export");
}

const step = (steps) => (state.panel === "templates" ? stepTemplate(steps) : stepEpisode(steps));
const turnPage = (pages) => scrollTo(view.start_s + 0.9 * pages * length());
const amplify = (factor) => (view.gain = clamp(view.gain * factor, 1 / 8, 8));

// A command is [keys, help, run, options]. `when` says if it can run, `button` is its button's text,
// and `place` the element that holds the button.
function fixedCommands() {
  const labelling = on("question", "template", "beat");
  const inBar = (button, when) => ({ place: "edit-commands", button, when, hide: true });
  const inFooter = (button) => ({ place: "view-commands", button });
  const inHeader = (button, when) => ({ place: "file-commands", button, when });
  const tab = (key, name, button) => [
    [key], `Go to the ${name}`, () => openPanel(name), { place: "tabs", button, pressed: inPanel(name) },
  ];
  return {
    Label: [
      [["Enter"], "Confirm the label as it is", () => relabel(), inBar("Confirm", labelling)],
      [["X", "Delete"], "Delete the beat", () => relabel(NO_BEAT), inBar("No beat", on("question", "beat"))],
      [["Space"], "Skip the question", skipQuestion, inBar("Skip", on("question"))],
      [["L"], "Spread the beat's label to like beats", async () => (await seen()) && answer(state.beat, labelOf(state.beat)), inBar("Spread", on("beat"))],
      [["A"], "Add a beat at the cursor, or after the beat", addBeat, inBar("Add a beat", on("beat", "cursor"))],
      [["U"], "Take back the unreadable mark here", () => edit("mark-readable", { at_s: here_s() }), inBar("Readable", markHere)],
      [["U"], "Begin or end an unreadable stretch", markUnreadable, inBar("Unreadable", () => !markHere() && on("beat", "cursor", "stretch")())],
    ],
    "Templates and episodes": [
      tab("1", "questions", "Questions"),
      tab("2", "templates", "Templates"),
      tab("3", "episodes", "Episodes"),
      [["↓"], "Next template or episode", () => step(1), { when: () => state.panel !== "questions" }],
      [["↑"], "Previous template or episode", () => step(-1), { when: () => state.panel !== "questions" }],
      [["X", "Delete"], "Mark the template as artefact", () => relabel(NO_BEAT), inBar("Artefact", on("template"))],
      [["P"], "Split the template in two", () => edit("split-template", { template: state.template.template, of: state.template.label }), inBar("Split", on("template"))],
      [["M"], "Next member, the outlying first", stepMember, { when: inPanel("templates") }],
      [["Shift+M"], "Next page of members", turnMembers, { when: inPanel("templates") }],
      [["Y"], "Accept the episode", () => judgeEpisode(true), inBar("Accept", on("episode"))],
      [["R"], "Reject the episode", () => judgeEpisode(false), inBar("Reject", on("episode"))],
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
      [["Escape"], "Back from the paper to the panel", () => openPanel(state.panel), inBar("Back", on("beat", "cursor", "stretch"))],
    ],
    Review: [
      [["Z", "Ctrl+Z"], "Undo", () => edit("undo"), inHeader("Undo", () => state.overview.undo)],
      [["Shift+Z", "Ctrl+Y", "Ctrl+Shift+Z"], "Redo", () => edit("redo"), inHeader("Redo", () => state.overview.redo)],
      [["E"], "Export the beats, annotations, summary and report", exportResults, inHeader("Export")],
      [["?"], "Show these keys", () => byId("help").showModal(), inHeader("Keys")],
    ],
  };
}

// A class takes the first letter of its name that is free, or else a digit or any free letter.
function keysOfClasses(taken) {
  const { classes } = state.recording;
  const keys = new Map();
  for (const { name } of [...classes].sort((a, b) => a.name.length - b.name.length)) {
    const key = [...`${name.toUpperCase()}BCDHIJKOTW456789`].find((own) => /[A-Z\d]/.test(own) && !taken.has(own));
    taken.add(key);
    keys.set(name, key);
  }
  return keys;
}

export function allCommands() {
  const groups = fixedCommands();
  const keys = keysOfClasses(new Set(Object.values(groups).flat().flatMap(([own]) => own)));
  const { classes } = state.recording;
  const when = on("question", "template", "beat");
  groups.Label.unshift(
    ...classes.map(({ name, title }) => [
      keys.get(name) ? [keys.get(name)] : [],
      title === name ? `Label as ${name}` : `Label as ${name}: ${title}`,
      () => relabel(name),
      { place: "edit-commands", button: badge(name), when, hide: true, keyInName: keys.get(name) === name },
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
  return Object.entries(groups).flatMap(([group, own]) =>
    own.map(([keys, help, run, options]) => ({ group, keys, help, run, ...options })),
  );
}
