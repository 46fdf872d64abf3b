// What the page shows, and the queue through which everything changes it.

import { byId } from "./dom.js";
import { post, Refusal } from "./server.js";

export const state = {
  recording: null,
  overview: null,
  leads: [], // Those that are shown.
  tall: false, // Whether the paper has taken the panel's place.
  order: ["From", false], // The column that sorts the events, and whether it falls.
  onlyKind: null,
  skipped: [], // The samples of the questions that were skipped.
  panel: "questions",
  // What a label's key acts on: "panel" for the question, template or event, or else "paper".
  focus: "panel",
  question: null,
  template: null,
  event: null,
  beat: null, // The selected beat's sample.
  cursor_s: null,
  stretch: null, // [from, to] in seconds, in either order.
  marking: false, // Whether the stretch's end follows the selected beat.
};

// `draw` shows the state as it is. `reload` fetches what an edit may have changed.
export const page = { draw: () => {}, reload: async () => {} };

// `look` is "error", "notice" or nothing.
export function say(text, look = "") {
  Object.assign(byId("message"), { textContent: text, className: look });
  delete byId("message").dataset.note;
}

let last = Promise.resolve();
let waiting = 0;

export const isBusy = () => waiting > 0;

// Work is done in the order of the keys, however slowly the server answers.
export function queue(work) {
  waiting += 1;
  document.body.setAttribute("aria-busy", "true");
  last = last
    .then(work)
    .catch(async (error) => {
      say(error.message, "error");
      if (!(error instanceof Refusal)) reportError(error);
      if (error.stale) await page.reload().catch(() => {});
    })
    .finally(() => {
      waiting -= 1;
      document.body.setAttribute("aria-busy", String(isBusy()));
      if (state.overview) page.draw();
    });
}

// The server has the edit on disk when it answers, and only then does the page show it.
export async function edit(action, values = {}) {
  const done = await post(action, { ...values, revision: state.overview.revision });
  if (done.many) say(`${done.text}. That is many: check them, or press Z to take it back.`, "notice");
  else say(`${done.text}.`);
  await page.reload(done.overview);
  return done;
}
