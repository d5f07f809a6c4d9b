// Where the reader is, kept in the address so that every view has a link; and the server's answers.

/** The parameters that describe the side panel. All others describe the page. */
const PANEL = ["why", "who", "object", "field", "access", "permission", "entity_type"];

const present = (values) => Object.entries(values).filter(([, value]) => value != null && value !== "");

export const here = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

export const address = (place) => `#${new URLSearchParams(present({ org: here().org, ...place }))}`;

export const pagePart = (place) => Object.fromEntries(present(place).filter(([key]) => !PANEL.includes(key)));

/** This page, with another panel or with none. */
export const withPanel = (panel = {}) => address({ ...pagePart(here()), ...panel });

export function go(target) {
  location.hash = target;
}

/** Records a change that the page has already drawn. */
export function remember(changes) {
  history.replaceState(null, "", address({ ...here(), ...changes }));
  dispatchEvent(new Event("remembered"));
}

export async function get(path) {
  // Without any credentials that the page's own address holds, which fetch refuses.
  const response = await fetch(new URL(path, location.origin + location.pathname)).catch(() => {
    throw new Error("The server cannot be reached.");
  });
  const body = await response.json().catch(() => null);
  if (!response.ok || body === null) throw new Error(body?.[0]?.message ?? `The server answered ${response.status}.`);
  return body;
}

export const ask = (view, parameters = {}) =>
  get(`explorer/api/${view}?${new URLSearchParams(present({ org: here().org, ...parameters }))}`);
