// Small pieces that every view uses. Text only ever becomes text nodes.

import { address } from "./place.js";

export const KINDS = { user: "User", profile: "Profile", set: "Set", group: "Group", object: "Object", permission: "Permission" };

/** `h("a.chip", {href}, "text")`. Attributes that start with "on" are listeners. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) element.setAttribute(name, value);
  }
  return fill(element, rest);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false && child !== ""));
  return element;
}

export const number = (count) => count.toLocaleString("en");
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
export const moment = (time) => new Date(time).toISOString().replace("T00:00:00.000Z", "").replace(/T(\d\d:\d\d).*/, " $1 UTC");
export const problem = (error) => h("p.problem", { role: "alert" }, error.message);
export const badge = (kind) => h(`span.badge.${kind}`, KINDS[kind]);
export const hrefOf = (to) => address({ view: to.kind, name: to.name });
export const link = (to) => h("a", { href: hrefOf(to) }, to.title);

export function heading(kind, title, detail, ...actions) {
  document.title = `${title} · grantd`;
  return h("div.heading", h("div", kind && badge(kind), h("h1", title), detail && detail !== title && h("p.detail", detail)), actions);
}

export const card = (title, ...children) => h("section.card", title && h("h2", title), children);

/** What keeps an assignment from counting, or when it will stop. */
export function stateText({ state, expires, mutedBy }) {
  const texts = {
    Active: expires != null && `until ${moment(expires)}`,
    Expired: expires != null && `expired on ${moment(expires)}`,
    Muted: mutedBy ? `muted by ${mutedBy}` : "muted",
    Unlicensed: "no licence",
    NotActivated: "needs activation",
    Revoked: "revoked",
    UserInactive: "user is inactive",
  };
  return texts[state] || "";
}

export function chip(item) {
  const note = stateText(item);
  const parts = [item.to.kind && badge(item.to.kind), h("span.name", item.to.title), note && h("span.note", note)];
  return h(`${item.to.kind ? "a" : "span"}.chip.${item.state === "Active" ? "on" : "off"}`, { href: item.to.kind && hrefOf(item.to) }, parts);
}

/** Draws the first `step` items into `container`, and gives a button that draws more. */
export function inSteps(container, items, step, draw) {
  let shown = 0;
  const more = h("button.more", { type: "button", onclick: () => next()?.querySelector("a, button")?.focus() });
  const next = () => {
    const drawn = items.slice(shown, (shown += step)).map(draw);
    container.append(...drawn);
    more.hidden = shown >= items.length;
    more.textContent = `Show more (${number(items.length - shown)} left)`;
    return drawn[0];
  };
  next();
  return more;
}

export function chips(items, draw = chip) {
  const list = h("div.chips");
  return [list, inSteps(list, items, 40, draw)];
}

export const permissionChip = (href, { permission, entity_type }) =>
  h("a.chip.on", { href }, entity_type && h("span.note", entity_type), h("span.name", permission));
