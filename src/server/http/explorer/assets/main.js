// Draws the page and the side panel that the address asks for.

import { comparePage } from "./compare.js";
import { fill, h, hrefOf, problem } from "./dom.js";
import { holderPage } from "./holder.js";
import { homePage } from "./home.js";
import { objectPage, permissionPage, who } from "./object.js";
import { address, ask, go, here, pagePart, withPanel } from "./place.js";
import { queryPage } from "./query.js";
import { searchBox } from "./search.js";
import { why } from "./why.js";

const PAGES = new Map(Object.entries({
  user: holderPage, profile: holderPage, set: holderPage, group: holderPage,
  object: objectPage, permission: permissionPage, compare: comparePage, query: queryPage,
}));
const [top, page, panel] = ["top", "page", "panel"].map((id) => document.getElementById(id));
const pageKey = () => JSON.stringify(Object.entries(pagePart(here())).sort());
let drawnPage, orgs = [];

function drawTop() {
  const { org = "default", view } = here();
  const tab = (name, label) => h("a", { href: address({ view: name }), "aria-current": view === name && "page" }, label);
  const option = (name) => h("option", { selected: name === org }, name);
  fill(top,
    h("a.brand", { href: address({}) }, h("img", { src: "explorer/icon.svg", alt: "" }), "grantd"),
    searchBox({ label: "Search users, sets, groups and objects", choose: (match) => (go(hrefOf(match)), page.focus()) }),
    h("nav", tab("compare", "Compare"), tab("query", "SOQL")),
    orgs.length > 1 && h("select", { "aria-label": "Org", onchange: ({ target }) => go(address({ org: target.value })) }, orgs.map(option)));
}

async function drawPage() {
  const key = (drawnPage = pageKey());
  drawTop();
  page.setAttribute("aria-busy", "true");
  const content = await (PAGES.get(here().view) ?? homePage)(here()).catch(problem);
  if (key !== drawnPage) return;
  fill(page, content).removeAttribute("aria-busy");
  scrollTo(0, 0);
  if (!top.contains(document.activeElement)) (page.querySelector("textarea, .pickers input:not([value])") ?? page).focus({ preventScroll: true });
}

async function drawPanel() {
  const { why: user, who: isWho, object, field, access, permission, entity_type } = here();
  const key = () => JSON.stringify(["org", "why", "who", "object", "field", "access", "permission", "entity_type"].map((name) => here()[name]));
  const [asked, question] = [key(), { object, field, access, permission, entity_type }];
  page.querySelector(".chosen")?.classList.remove("chosen");
  if (!user && !isWho) return void (panel.hidden = true);
  if (document.activeElement.matches("#page a")) document.activeElement.classList.add("chosen");
  const { title, body } = await (user ? why(user, question) : who(question)).catch((error) => ({ title: "Sorry", body: problem(error) }));
  if (asked !== key()) return;
  const close = h("button.close", { type: "button", "aria-label": "Close", onclick: () => go(withPanel()) }, "✕");
  fill(panel, h("div.controls", h("h2", title), close), body).hidden = false;
}

function draw() {
  if (pageKey() !== drawnPage) drawPage();
  drawPanel();
}

addEventListener("remembered", () => (drawnPage = pageKey()));
addEventListener("keydown", (event) => {
  if (event.key === "Escape" && !panel.hidden) go(withPanel());
  if (event.key === "/" && !event.target.matches("input, textarea, select")) {
    event.preventDefault();
    top.querySelector("input").focus();
  }
});

orgs = await ask("orgs").catch(() => []);
if (!here().org && orgs.length && !orgs.includes("default")) history.replaceState(null, "", address({ ...here(), org: orgs[0] }));
addEventListener("hashchange", draw);
draw();
