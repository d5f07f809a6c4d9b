// A search box with a list of matches, used by keyboard or pointer.

import { badge, fill, h } from "./dom.js";
import { ask } from "./place.js";

const PAUSE_MS = 80;
let boxes = 0;

/** `choose` gets the match. `kind` limits the matches to users. */
export function searchBox({ label, kind, value, choose }) {
  const id = `matches-${++boxes}`;
  const list = h("ul.matches", { id, role: "listbox", "aria-label": "Matches", hidden: true });
  const input = h("input", {
    type: "search", role: "combobox", placeholder: label, "aria-label": label, "aria-controls": id,
    "aria-expanded": "false", autocomplete: "off", spellcheck: "false", maxlength: 120, value,
  });
  let matches = [], active = 0, timer, searching = Promise.resolve();

  const open = (isOpen) => {
    list.hidden = !isOpen;
    input.setAttribute("aria-expanded", isOpen);
  };
  const highlight = (index) => {
    active = (index + matches.length) % matches.length;
    [...list.children].forEach((item, position) => item.setAttribute("aria-selected", position === active));
    input.setAttribute("aria-activedescendant", `${id}-${active}`);
    list.children[active]?.scrollIntoView({ block: "nearest" });
  };
  const pick = (match) => {
    open(false);
    input.value = kind ? match.title : "";
    matches = [];
    choose(match);
  };
  const option = (match, position) =>
    h("li", { id: `${id}-${position}`, role: "option", onmousedown: (event) => (event.preventDefault(), pick(match)) },
      badge(match.kind), h("span.name", match.title), match.detail !== match.title && h("span.detail", match.detail));
  const search = async () => {
    timer = null;
    const name = input.value;
    const found = name.trim() ? await ask("search", { name, kind }).catch((error) => error) : [];
    if (name !== input.value) return;
    matches = found instanceof Error ? [] : found;
    fill(list, matches.length ? matches.map(option) : h("li.detail", found.message ?? "Nothing matches."));
    open(name.trim() !== "" && document.activeElement === input);
    if (matches.length) highlight(0);
  };

  input.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(() => (searching = search()), PAUSE_MS);
  });
  input.addEventListener("blur", () => open(false));
  input.addEventListener("keydown", async (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && matches.length) {
      event.preventDefault();
      open(true);
      highlight(active + step);
    } else if (event.key === "Escape" && !list.hidden) {
      event.stopPropagation();
      open(false);
    } else if (event.key === "Enter") {
      // A quick typist presses Enter before the matches for the whole text are in.
      if (timer) (clearTimeout(timer), (searching = search()));
      await searching;
      if (matches[active]) pick(matches[active]);
    }
  });
  return h("div.search", input, list);
}
