// The SOQL box. It asks the same REST routes as any other client.

import { card, counted, fill, h, heading, inSteps, number } from "./dom.js";
import { address, get, go, here } from "./place.js";

const EXAMPLES = {
  "Sets with Modify All Data": "SELECT Name, Profile.Name\nFROM PermissionSet\nWHERE PermissionsModifyAllData = true",
  "Assignments that expire": "SELECT Assignee.Username, PermissionSet.Name, ExpirationDate\nFROM PermissionSetAssignment\nWHERE ExpirationDate != null\nORDER BY ExpirationDate",
  "Sets that edit accounts": "SELECT Parent.Name, Parent.Profile.Name, PermissionsDelete\nFROM ObjectPermissions\nWHERE SobjectType = 'Account' AND PermissionsEdit = true",
  "Users by profile": "SELECT Profile.Name, COUNT(Id)\nFROM User\nGROUP BY Profile.Name",
};
/** A browser tab holds about this much. */
const MOST_DOWNLOADED = 500_000;

const fetchPage = (path) => get(here().org ? `orgs/${encodeURIComponent(here().org)}${path}` : path.slice(1));

/** Parents become dotted columns, and a list of children becomes JSON. */
function flatten(record, prefix = "") {
  return Object.entries(record).filter(([key]) => key !== "attributes").flatMap(([key, value]) => {
    if (value?.records) {
      const children = JSON.stringify(value.records.map((child) => Object.fromEntries(flatten(child))));
      return [[prefix + key, value.done ? children : `${children} (the first ${value.records.length} of ${value.totalSize})`]];
    }
    return value?.constructor === Object ? flatten(value, `${prefix}${key}.`) : [[prefix + key, value]];
  });
}

function tabulate(records) {
  const rows = records.map((record) => new Map(flatten(record)));
  const keys = new Set();
  rows.forEach((row) => row.forEach((_, key) => keys.add(key)));
  // A null parent has no column of its own where another row shows its fields.
  const inner = (key) => [...keys].filter((other) => other.startsWith(`${key}.`));
  const columns = [...new Set([...keys].flatMap((key) => [key, ...inner(key)]))].filter((key) => !inner(key).length);
  return { columns, rows: rows.map((row) => columns.map((key) => String(row.get(key) ?? ""))) };
}

/** A spreadsheet would run text that starts like a formula. */
const csvCell = (text) => `"${(/^\s*[=+\-@]|^[\t\r]/.test(text) ? `'${text}` : text).replaceAll('"', '""')}"`;

async function download(first, button) {
  if (first.totalSize > MOST_DOWNLOADED) throw new Error(`Over ${number(MOST_DOWNLOADED)} records: use grantd query --format csv.`);
  const records = [...first.records];
  for (let page = first; !page.done; ) {
    button.textContent = `Fetching ${number(records.length)} of ${number(first.totalSize)}`;
    page = await fetchPage(page.nextRecordsUrl);
    records.push(...page.records);
  }
  const { columns, rows } = tabulate(records);
  const lines = [columns, ...rows].map((row) => `${row.map(csvCell).join(",")}\r\n`);
  const href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv" }));
  h("a", { href, download: "query.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function results(soql) {
  const page = await fetchPage(`/services/data/v66.0/query?${new URLSearchParams({ q: soql })}`);
  const { columns, rows } = tabulate(page.records);
  const body = h("tbody"), failure = h("div");
  const save = async ({ target }) => {
    target.disabled = true;
    await download(page, target).catch((error) => fill(failure, h("pre.problem", { role: "alert" }, error.message)));
    Object.assign(target, { disabled: false, textContent: "Download CSV" });
  };
  const summary = counted(page.totalSize, "record") + (page.done ? "" : `, of which the first ${number(rows.length)} are here`);
  return card(null,
    h("div.controls", h("strong", summary), rows.length > 0 && h("button.button", { type: "button", onclick: save }, "Download CSV")),
    failure,
    h("div.scroll", { tabindex: 0 }, h("table.results", h("thead", h("tr", columns.map((name) => h("th", { scope: "col" }, name)))), body)),
    inSteps(body, rows, 100, (row) => h("tr", row.map((cell) => h("td", cell)))));
}

export async function queryPage({ soql }) {
  const input = h("textarea", { "aria-label": "SOQL query", rows: 5, spellcheck: "false", placeholder: "SELECT Name FROM PermissionSet" }, soql);
  const result = h("div");
  const show = async () => fill(result, soql && (await results(soql).catch((error) => h("pre.problem", { role: "alert" }, error.message))));
  const run = () => (input.value === soql ? show() : go(address({ view: "query", soql: input.value })));
  input.addEventListener("keydown", (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && run());
  const example = ([title, text]) => h("a.chip.on", { href: address({ view: "query", soql: text }) }, title);
  await show();
  return [
    heading(null, "SOQL", "Ask the records directly. Ctrl+Enter runs the query."),
    card(null, input, h("div.controls", h("div.chips", Object.entries(EXAMPLES).map(example)), h("button.button.primary", { type: "button", onclick: run }, "Run"))),
    result,
  ];
}
