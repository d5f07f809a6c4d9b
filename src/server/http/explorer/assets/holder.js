// The page of a user, profile, set or group.

import { card, chips, h, heading, number, permissionChip } from "./dom.js";
import { ACCESS, mark, matrix } from "./matrix.js";
import { address, ask, withPanel } from "./place.js";

export const about = ({ object, field, access }) => `${ACCESS[access]} on ${object}${field ? `.${field}` : ""}`;

/** A link that opens the side panel, and leaves the page as it is by then. */
export function opener(element, panel) {
  element.addEventListener("click", () => (element.href = withPanel(panel)));
  return element;
}

export async function holderPage({ view: kind, name }) {
  const { self, warning, relations, permissions, objects } = await ask("holder", { kind, name });
  const question = kind === "user" ? { why: self.name } : { who: 1 };
  const relation = ({ title, total, items }) =>
    total > 0 && card(title, chips(items), total > items.length && h("p.detail", `and ${number(total - items.length)} more`));
  const marks = (item, place) => {
    const state = item.access.includes(place.access) ? "yes" : item.partial?.includes(place.access) ? "partly" : "no";
    return opener(mark(state, about(place), withPanel({ ...question, ...place })), { ...question, ...place });
  };
  const permission = (held) => opener(permissionChip(withPanel({ ...question, ...held }), held), { ...question, ...held });
  return [
    heading(kind, self.title, self.detail,
      kind === "user" && h("a.button", { href: address({ view: "compare", name: self.name }) }, "Compare with…")),
    warning && h("p.warning", warning),
    relations.map(relation),
    card("Objects and fields", matrix({
      objects, marks, empty: "No access to any object.",
      fieldsOf: (object) => ask("fields", { kind, name, object }),
      isNotable: (item) => item.access.length > 0 || item.fieldsAlone,
    })),
    permissions.length > 0 && card("User permissions and setup entities", chips(permissions, permission)),
  ];
}
