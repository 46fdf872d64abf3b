// Choosing the leads that the page shows.

import { byId, element } from "./dom.js";
import { common, get } from "./server.js";
import { page, queue, state } from "./state.js";

const MOST_BESIDE_PANEL = 6;

// No numbers stand for the leads that were classified.
export async function loadLeads(numbers) {
  state.leads = await get("leads", { leads: numbers });
  common.leads = state.leads.map((lead) => lead.number);
}

// Tall paper takes the panel's place, so the keys act on the paper.
export function setTall(tall) {
  state.tall = tall;
  if (tall) state.focus = "paper";
}

async function show(numbers) {
  const many = state.leads.length > MOST_BESIDE_PANEL;
  await loadLeads(numbers);
  for (const box of byId("lead-list").querySelectorAll("input")) box.checked = common.leads.includes(Number(box.value));
  if (many !== state.leads.length > MOST_BESIDE_PANEL) setTall(!many);
  await page.reload(state.overview);
}

export async function chooseLeads() {
  const leads = await get("all-leads");
  const ticked = () => [...byId("lead-list").querySelectorAll(":checked")].map((box) => Number(box.value));
  const choose = (numbers) => queue(() => show(numbers));
  const button = (text, numbers) => element("button", { type: "button", onclick: () => choose(numbers) }, text);
  const choice = ({ number, name }) => {
    const box = element("input", { type: "checkbox", value: number, onclick: () => choose(ticked()) });
    box.checked = common.leads.includes(number);
    return element("label", {}, box, ` ${name}`);
  };
  byId("lead-list").replaceChildren(...leads.map(choice));
  byId("lead-sets").replaceChildren(button("All", leads.map((lead) => lead.number)), button("As classified", []));
  byId("leads").showModal();
}
