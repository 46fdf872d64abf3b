// What the page shows, and the queue through which everything changes it.

import { byId } from "./dom.js";
import { post, Refusal } from "./server.js";

export const state = {
  recording: null,
  overview: null,
  panel: "questions",
  // What a label's key acts on: "panel" for the question or template, or else "paper".
  focus: "panel",
  question: null,
  template: null,
  episode: null,
  beat: null, // The selected beat's sample.
  cursor_s: null,
  stretch: null, // [from, to] in seconds, in either order.
  marking: false, // Whether the stretch's end follows the selected beat.
};

// `draw` shows the state as it is. `reload` fetches what an edit may have changed.
export const page = { draw: () => {}, reload: async () => {} };

export function say(text, error = false) {
  byId("message").textContent = text;
  byId("message").classList.toggle("error", error);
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
      say(error.message, true);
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
  const { text, overview } = await post(action, { ...values, revision: state.overview.revision });
  say(`${text}.`);
  await page.reload(overview);
  return text;
}
