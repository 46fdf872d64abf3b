// Requests to the server. The addresses are relative, so each carries the token.

export class Refusal extends Error {
  constructor(message, stale = false) {
    super(message);
    this.stale = stale;
  }
}

export const GONE = "The server does not answer, so nothing more is saved. Run `beatimg review` again.";

async function request(address, options) {
  const response = await fetch(address, options).catch(() => null);
  if (!response || response.status === 403) throw new Refusal(GONE);
  const body = await response.json().catch(() => undefined);
  if (response.ok && body !== undefined) return body;
  const message = body?.error ?? "The server failed. Its terminal says why.";
  throw new Refusal(message, response.status === 409);
}

// The parameters that every view gets.
export const common = { leads: [] };

export function get(view, parameters = {}) {
  const given = Object.entries({ ...common, ...parameters }).filter(([, value]) => String(value ?? "") !== "");
  return request(`api/${view}?${new URLSearchParams(given)}`);
}

export function post(action, values) {
  const headers = { "Content-Type": "application/json" };
  return request(`api/${action}`, { method: "POST", headers, body: JSON.stringify(values) });
}
