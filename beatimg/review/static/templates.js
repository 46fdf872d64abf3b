// The panel of templates, and the members of the selected one.

import { INK, overlay } from "./canvas.js";
import { badge, look } from "./classes.js";
import { byId, clamp, clock, counted, element, number } from "./dom.js";
import { get } from "./server.js";
import { queue, state } from "./state.js";
import { centre, seconds, selectBeat, showBeat } from "./view.js";

let templates = [];
let members = null;
const cards = new Map();
// Each card's picture by what it shows. Most outlast an edit, and drawing them takes long.
let pictures = new Map();
// Where the selected template stood before an edit moved or removed it, so that ↓ and ↑ go on from
// there: the templates that came after it, and those before it, each the nearest first.
let gap = null;
let deleting = false;

const find = (wanted, among = templates) =>
  among.find(({ template, label }) => template === wanted.template && label === wanted.label);

export const selectedCard = () => cards.get(state.template);

export async function loadTemplates() {
  const [before, old] = [state.template, templates];
  const index = old.indexOf(before);
  templates = await get("templates");
  // A template that was relabelled is followed into its new class.
  const grown = (now) => now.template === before.template && now.count > (find(now, old)?.count ?? 0);
  const found = before && !deleting ? (find(before) ?? templates.find(grown)) : null;
  if (index >= 0 && (found?.label !== before.label || templates.indexOf(found) !== index)) {
    gap ??= { 1: old.slice(index + 1), [-1]: old.slice(0, index).reverse() };
  }
  drawCards();
  // After a template is deleted nothing is selected, so that the same key cannot delete another.
  await select(found ?? (gap ? null : templates[0]), found ? (members?.page ?? 0) : 0);
}

// The decoder may move other beats into a template as it is deleted. Those are not selected either.
export async function deleteTemplate(send) {
  deleting = true;
  try {
    await send();
  } finally {
    deleting = false;
  }
}

async function select(template, page = 0) {
  if (!template) {
    state.template = null;
    if (state.focus === "panel") state.beat = null;
    byId("members").replaceChildren(element("p", { class: "quiet" }, "Press ↓ for the next template."));
    return;
  }
  members = await get("members", { template: template.template, label: template.label, page });
  state.template = template;
  if (state.focus === "panel") {
    showBeat(members.typical[0].sample);
    cards.get(template).scrollIntoView({ block: "nearest" });
  }
  drawMembers();
}

export function chooseTemplate(template) {
  Object.assign(state, { focus: "panel", tall: false });
  gap = null;
  return select(template);
}

export function stepTemplate(steps) {
  const index = gap ? (state.template ? templates.indexOf(state.template) : steps * Infinity) : templates.indexOf(state.template) + steps;
  return chooseTemplate(gap?.[steps].map((earlier) => find(earlier)).find(Boolean) ?? templates[clamp(index, 0, templates.length - 1)]);
}

export const turnMembers = () => select(state.template, members.page + 1);

function showMember(sample) {
  selectBeat(sample);
  centre(seconds(sample));
}

export function stepMember() {
  const samples = [...members.outlying, ...members.typical].map((member) => member.sample);
  const place = state.focus === "paper" ? samples.indexOf(state.beat) : -1;
  showMember(samples[(place + 1) % samples.length]);
}

const pictureKey = ({ template, label, waves }) => [template, label, innerHeight, ...waves.map((lead) => lead.values)].join();

function card(template) {
  const { label, name, count, checked } = template;
  const node = element(
    "button",
    {
      class: "card",
      type: "button",
      "aria-label": `Template ${name}, ${label}, ${counted(count, "beat")}${checked ? ", checked" : ""}`,
      style: { borderTopColor: look(label).colour },
      onclick: () => queue(() => chooseTemplate(template)),
    },
    pictures.get(pictureKey(template)) ?? element("canvas"),
    element("span", {}, element("span", { class: "quiet" }, name, checked ? " ✓" : ""), element("b", {}, number(count))),
  );
  cards.set(template, node);
  return node;
}

function drawCards() {
  const { scrollTop } = byId("cards");
  cards.clear();
  const families = state.recording.classes.flatMap(({ name, title }) => {
    const family = templates.filter((template) => template.label === name);
    const total = counted(family.reduce((sum, { count }) => sum + count, 0), "beat");
    const heading = element("h2", { title }, badge(name), element("span", { class: "quiet" }, ` ${total}`));
    return family.length ? [element("div", {}, heading, element("div", { class: "family" }, family.map(card)))] : [];
  });
  byId("cards").replaceChildren(...families);
  byId("cards").scrollTop = scrollTop;
  const drawn = new Set(pictures.values());
  pictures = new Map();
  for (const [template, node] of cards) {
    const { label, waves, median } = template;
    if (node.firstChild.clientWidth) pictures.set(pictureKey(template), node.firstChild);
    if (drawn.has(node.firstChild)) continue;
    overlay(node.firstChild, [
      { waves, colour: `${look(label).colour}40`, width: 1 },
      { waves: median, colour: INK, width: 1.2 },
    ]);
  }
}

function drawMembers() {
  const { label, name, count } = state.template;
  const member = ({ sample }) =>
    element(
      "button",
      { class: "member", type: "button", "data-sample": sample, onclick: () => queue(() => showMember(sample)) },
      element("canvas"),
      clock(seconds(sample)),
    );
  const more = element("button", { type: "button", onclick: () => queue(turnMembers) }, `Page ${members.page + 1} of ${number(members.pages)}`);
  byId("members").replaceChildren(
    element("div", { class: "heading" }, element("b", {}, badge(label), ` ${name} · ${counted(count, "beat")}`), members.pages > 1 ? more : null),
    ...["typical", "outlying"].flatMap((kind) =>
      members[kind].length
        ? [element("h2", { class: "quiet" }, `Most ${kind}`), element("div", { class: "family" }, members[kind].map(member))]
        : [],
    ),
  );
  const all = [...members.typical, ...members.outlying];
  byId("members").querySelectorAll("canvas").forEach((canvas, k) =>
    overlay(canvas, [
      { waves: state.template.median, colour: "#d5dbe1", width: 2 },
      { waves: all[k].waves, colour: INK, width: 1 },
    ]),
  );
}

export function markSelection() {
  for (const [template, node] of cards) node.setAttribute("aria-pressed", template === state.template);
  for (const node of byId("members").querySelectorAll(".member")) {
    node.setAttribute("aria-pressed", state.focus === "paper" && Number(node.dataset.sample) === state.beat);
  }
}
