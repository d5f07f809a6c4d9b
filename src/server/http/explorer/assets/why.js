// Draws why a user holds a permission or does not: each path from the user to it.

import { badge, h, link, stateText } from "./dom.js";
import { ask } from "./place.js";

const REASONS = {
  NotGranted: "Nothing that applies gives it.",
  UnknownUser: "There is no such user.",
  InactiveUser: "The user is deactivated or frozen.",
  UnknownName: "No record names it.",
  NoObjectAccess: "The user lacks this access on the field's object.",
  ReadOnlyField: "Nobody can write this field.",
};

function branch(path) {
  const step = (kind, name) => name && h("span.step", badge(kind), link({ kind, name, title: name }));
  const steps = [step("group", path.group), path.profile ? step("profile", path.profile) : step("set", path.set)];
  if (path.impliedBy) steps.push(h("span.step", h("span.detail", "implied by"), path.impliedBy));
  const applies = path.state === "Active";
  const note = stateText(path);
  return h(`li.${applies ? "on" : "off"}`, h("div.steps", steps), h("span.outcome", applies ? `✓ applies ${note}` : `✕ ${note}`));
}

export async function why(user, permission) {
  const { title, allowed, reason, paths, notes } = await ask("why", { name: user, ...permission });
  const tree = (target) => [
    h("h3", `Paths to ${target}`),
    h("div.root", badge("user"), user),
    h("ul.paths", paths.filter((path) => path.permission === target).map(branch)),
  ];
  const body = [
    h(`p.verdict.${allowed ? "yes" : "no"}`, h("strong", allowed ? "Allowed" : "Denied"), allowed ? "" : ` ${REASONS[reason] ?? ""}`),
    notes.map((note) => h("p.warning", note)),
    [...new Set(paths.map((path) => path.permission))].map(tree),
  ];
  return { title, body };
}
