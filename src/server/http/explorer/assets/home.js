// The first page: what the org holds, and where to start.

import { KINDS, card, counted, h, heading, link, number } from "./dom.js";
import { address, ask, here } from "./place.js";

export async function homePage() {
  const { revision, counts, powerful, samples } = await ask("overview");
  const tile = ([kind, label]) => {
    const some = samples.filter((to) => to.kind === kind);
    const rest = counts[kind] - some.length;
    return h("section.card.tile",
      h("h2", h("strong", number(counts[kind])), ` ${label.toLowerCase()}${counts[kind] === 1 ? "" : "s"}`),
      h("ul", some.map((to) => h("li", link(to))), rest > 0 && h("li.detail", `and ${number(rest)} more`)));
  };
  const holders = ({ name, users }) =>
    h("a.chip.on", { href: address({ view: "permission", name }) }, h("span.name", name), h("span.note", counted(users, "user")));
  return [
    heading(null, "Who can do what, and why", `Org ${here().org ?? "default"}, revision ${revision}. Press / to search.`),
    card("Powerful permissions", h("div.chips", powerful.map(holders))),
    h("div.tiles", Object.entries(KINDS).map(tile)),
  ];
}
