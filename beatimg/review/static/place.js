// Where the person is in the review. The tab keeps it, so that a reload goes on from there.

import { common } from "./server.js";
import { state } from "./state.js";
import { view } from "./view.js";

const KEPT = ["panel", "focus", "event", "beat", "cursor_s", "stretch", "marking", "tall", "order", "onlyKind", "skipped"];

export function keepPlace() {
  const { start_s, speed, gain } = view;
  const template = state.template && { template: state.template.template, label: state.template.label };
  const kept = { ...Object.fromEntries(KEPT.map((name) => [name, state[name]])), template };
  try {
    sessionStorage.setItem(location.pathname, JSON.stringify({ state: kept, view: { start_s, speed, gain }, leads: common.leads }));
  } catch {
    // The browser may forbid storage. The review works without it.
  }
}

export function keptPlace() {
  try {
    return JSON.parse(sessionStorage.getItem(location.pathname));
  } catch {
    return null;
  }
}
