// Two users side by side: only what differs.

import { card, chips, h, heading, permissionChip } from "./dom.js";
import { about, opener } from "./holder.js";
import { mark, matrix } from "./matrix.js";
import { address, ask, go, withPanel } from "./place.js";
import { searchBox } from "./search.js";

export async function comparePage({ name, other }) {
  const picker = (key, label, value) =>
    searchBox({ label, value, kind: "user", choose: (user) => go(address({ view: "compare", name, other, [key]: user.name })) });
  const top = [
    heading(null, "Compare two users", "Only differences are shown. In each pair of marks, the left one is the first user's."),
    h("div.pickers", picker("name", "First user", name), picker("other", "Second user", other)),
  ];
  if (!name || !other) return top;

  const { users, only, objects } = await ask("compare", { name, other });
  const marks = (item, place) => {
    const held = item.access.map((access) => access.includes(place.access));
    const one = (user, side) => {
      const panel = { why: user.name, ...place };
      return opener(mark(held[side] ? "yes" : "no", `${user.title}, ${about(place)}`, withPanel(panel)), panel);
    };
    return h(`span.pair.${held[0] === held[1] ? "same" : "differs"}`, users.map(one));
  };
  const fieldsOf = async (object) => {
    const [first, second] = await Promise.all(users.map((user) => ask("fields", { kind: "user", name: user.name, object })));
    const theirs = new Map(second.map((field) => [field.name, field.access]));
    const pairs = first.map((field) => ({ name: field.name, access: [field.access, theirs.get(field.name) ?? []] }));
    return pairs.filter(({ access }) => String(access[0]) !== String(access[1]));
  };
  const alone = (user, side) => {
    const draw = (held) => opener(permissionChip(withPanel({ why: user.name, ...held }), held), { why: user.name, ...held });
    return only[side].length > 0 && card(`Only ${user.title}`, chips(only[side], draw));
  };
  return [
    top,
    card("Objects and fields", matrix({ objects, marks, fieldsOf, empty: "They have the same access to every object and field." })),
    users.map(alone),
  ];
}
