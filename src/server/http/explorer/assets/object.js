// The page of an object or of a user permission, and the list of who holds something.

import { badge, card, chips, counted, fill, h, heading, inSteps, link, number, problem } from "./dom.js";
import { about, opener } from "./holder.js";
import { ACCESS, mark, table } from "./matrix.js";
import { address, ask, withPanel } from "./place.js";

const whoLink = (selector, permission, ...children) =>
  opener(h(selector, { href: withPanel({ who: 1, ...permission }) }, children), { who: 1, ...permission });

export async function objectPage({ name: object }) {
  const { hint, users, givers, fields } = await ask("object", { object });
  const total = ([access, label]) => whoLink("a.total", { object, access }, h("strong", number(users[access])), label);
  const giverRow = ({ to, access: given }) =>
    h("tr", h("th", { scope: "row" }, badge(to.kind), link(to)),
      Object.keys(ACCESS).map((access) => h("td", mark(given.includes(access) ? "yes" : "no", about({ object, access })))));
  const fieldChip = (field) =>
    h("span.chip.on", h("span.name", field), ["Read", "Edit"].map((access) => whoLink("a", { object, field, access }, access.toLowerCase())));
  const [grid, body] = table("Given by");
  givers.sort((a, b) => b.access.length - a.access.length || a.to.title.localeCompare(b.to.title));
  return [
    heading("object", object),
    hint && h("p.warning", hint),
    card("Users who can", h("div.totals", Object.entries(ACCESS).map(total))),
    card("Profiles, sets and groups", givers.length ? [grid, inSteps(body, givers, 25, giverRow)] : h("p.detail", "Nothing gives access to it.")),
    card("Who can read or edit a field", chips(fields, fieldChip)),
  ];
}

export async function permissionPage({ name }) {
  return [heading("permission", name), card(null, (await who({ permission: name })).body)];
}

/** Each user leads to the reason why they hold it. */
export async function who(permission) {
  const first = await ask("who", permission);
  const list = h("ul.users"), end = h("div");
  const reason = (user) => address({ view: "user", name: user.name, why: user.name, open: permission.field && permission.object, ...permission });
  const show = ({ users, next }) => {
    list.append(...users.map((user) => h("li", h("a", { href: reason(user) }, user.title), h("span.detail", user.detail))));
    const more = () => (fill(end), ask("who", { ...permission, after: next }).then(show, (error) => fill(end, problem(error))));
    fill(end, next && h("button.more", { type: "button", onclick: more }, "Show more"));
  };
  show(first);
  const body = [
    first.hint && h("p.warning", first.hint),
    h("h3", counted(first.total, "user")), list, end,
    first.givers.length > 0 && [h("h3", "Given by"), chips(first.givers)],
  ];
  return { title: first.title, body };
}
