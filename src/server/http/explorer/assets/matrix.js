// A table of objects against access, whose rows open into fields.

import { fill, h, inSteps, problem } from "./dom.js";
import { address, here, remember } from "./place.js";

export const ACCESS = {
  Read: "Read", Create: "Create", Edit: "Edit", Delete: "Delete",
  ViewAllRecords: "View all", ModifyAllRecords: "Modify all", ViewAllFields: "All fields",
};
const FIELD_ACCESS = ["Read", "Create", "Edit"];
const MARKS = { yes: ["✓", "allowed"], no: ["–", "denied"], partly: ["○", "granted, but needs the object from elsewhere"] };

/** One answer. With `href` it leads to the reason. */
export function mark(state, about, href) {
  const [sign, meaning] = MARKS[state];
  const label = `${about}: ${meaning}`;
  return h(`${href ? "a" : "span"}.mark.${state}`, { href, title: label, "aria-label": label, role: !href && "img", tabindex: href && -1 }, sign);
}

export function table(firstHeading) {
  const body = h("tbody", { onkeydown: moveFocus });
  const head = h("tr", h("th", { scope: "col" }, firstHeading), Object.values(ACCESS).map((label) => h("th", { scope: "col" }, label)));
  return [h("div.scroll", h("table.matrix", h("thead", head), body)), body];
}

/** Arrow keys move between the cells, so that Tab need not visit each one. */
function moveFocus(event) {
  const row = event.target.closest("tr");
  const stops = (of) => [...(of?.querySelectorAll("a, button") ?? [])];
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  const neighbour = { ArrowUp: row?.previousElementSibling, ArrowDown: row?.nextElementSibling }[event.key];
  if (!step && !neighbour) return;
  event.preventDefault();
  if (step) return stops(row)[stops(row).indexOf(event.target) + step]?.focus();
  const cell = event.target.closest("th, td");
  const below = stops(neighbour.cells[cell.cellIndex]);
  (below[stops(cell).indexOf(event.target)] ?? below[0] ?? stops(neighbour).at(-1))?.focus();
}

/**
 * `marks(item, {object, field, access})` draws one cell, and `fieldsOf(object)` fetches an object's fields.
 * `isNotable` picks the objects that show until the reader asks for all.
 */
export function matrix({ objects, marks, fieldsOf, isNotable, empty }) {
  const cells = (item, place, columns) =>
    Object.keys(ACCESS).map((access) => h("td", columns.includes(access) && marks(item, { ...place, access })));
  const fieldRow = (object, field) =>
    h("tr.field", h("th", { scope: "row" }, field.name), cells(field, { object, field: field.name }, FIELD_ACCESS));

  const objectRow = (item) => {
    const toggle = h("button.toggle", { type: "button", "aria-expanded": "false" }, item.name);
    const page = h("a.aside", { href: address({ view: "object", name: item.name }), tabindex: -1, "aria-label": `Who can use ${item.name}` }, "who?");
    const row = h("tr", h("th", { scope: "row" }, toggle, page), cells(item, { object: item.name }, Object.keys(ACCESS)));
    let fields = [];
    const setOpen = async (isOpen) => {
      toggle.setAttribute("aria-expanded", isOpen);
      const message = (text) => [h("tr.field", h("td.detail", { colspan: 8 }, text))];
      const draw = (found) => (found.length ? found.map((field) => fieldRow(item.name, field)) : message("No fields to show."));
      const drawn = isOpen ? await fieldsOf(item.name).then(draw, (error) => message(problem(error))) : [];
      if (toggle.getAttribute("aria-expanded") !== String(isOpen)) return;
      fields.forEach((field) => field.remove());
      row.after(...(fields = drawn));
    };
    toggle.addEventListener("click", () => {
      const isOpen = toggle.getAttribute("aria-expanded") === "false";
      remember({ open: isOpen ? item.name : "" });
      setOpen(isOpen);
    });
    if (here().open === item.name) setOpen(true);
    return row;
  };

  const result = h("div");
  const filter = h("input", { type: "search", placeholder: "Filter objects", "aria-label": "Filter objects", value: here().filter });
  const all = h("input", { type: "checkbox", checked: here().all });
  const draw = () => {
    const wanted = filter.value.trim().toLowerCase();
    const fits = (item) => (wanted ? item.name.toLowerCase().includes(wanted) : all.checked || !isNotable || isNotable(item));
    const shown = objects.filter(fits);
    const [grid, body] = table("Object");
    const step = Math.max(100, shown.findIndex((item) => item.name === here().open) + 1);
    fill(result, shown.length ? [grid, inSteps(body, shown, step, objectRow)] : h("p.detail", wanted ? "No object matches." : empty));
  };
  for (const input of [filter, all]) {
    input.addEventListener("input", () => (remember({ filter: filter.value, all: all.checked ? 1 : "" }), draw()));
  }
  draw();
  return [h("div.controls", filter, isNotable && h("label", all, "Objects without access too")), result];
}
