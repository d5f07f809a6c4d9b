// The explorer, in a real Chromium. Set SCREENSHOTS to a folder to keep a picture of each view.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { chromium } from "playwright-core";
import { SAMPLE_ORG, serve } from "./serving.mjs";

const MARKUP = "<img src=x onerror=alert(1)>";
const HOSTILE_ORG = {
  users: { [MARKUP]: { name: MARKUP, profile: MARKUP, sets: ["Odd"] } },
  profiles: { [MARKUP]: { objects: { Account: ["read"] } } },
  sets: { Odd: { label: MARKUP }, Formula: { label: '=HYPERLINK("x")' } },
};
const QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"];
let server, browser, folder;

before(async () => {
  folder = mkdtempSync(join(tmpdir(), "grantd-"));
  writeFileSync(join(folder, "hostile.yaml"), JSON.stringify(HOSTILE_ORG));
  execFileSync(process.env.GRANTD, ["bench", "--generate", "small", "--write-org", join(folder, "many")]);
  server = await serve("--from", SAMPLE_ORG, "--from", `hostile=${folder}/hostile.yaml`, "--from", `many=${folder}/many`);
  const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
  browser = await chromium.launch({ executablePath, args: QUIET });
});

after(async () => {
  await browser?.close();
  await server?.stop();
  rmSync(folder, { recursive: true });
});

/** Runs `steps` on a page, and fails on any script error, dialog, policy breach or request to another host. */
function view(name, place, steps, options = {}) {
  test(name, async () => {
    const page = await browser.newPage({ viewport: { width: 1280, height: 800 }, ...options });
    const faults = [], origin = `http://${server.http}`;
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("dialog", (dialog) => (faults.push("a dialog opened"), dialog.dismiss()));
    page.on("console", (message) => /Content Security|Trusted/.test(message.text()) && faults.push(message.text()));
    page.on("request", (request) => request.url().includes(origin) || faults.push(request.url()));
    await page.goto(`${origin}/#${new URLSearchParams(place)}`);
    await steps(page);
    if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name.split(" ", 4).join("-")}.png`) });
    await page.close();
    assert.deepEqual(faults, []);
  });
}

const sees = (where, text) => where.getByText(text).first().waitFor();
const cell = (page, label) => page.getByRole("link", { name: label, exact: true });

view("the first page counts the holders of powerful permissions", {}, async (page) => {
  await sees(page.getByRole("link", { name: "ModifyAllData 1 user" }), "1 user");
});

view("a cell draws why, and the view has a link", { view: "user", name: "emi@example.com" }, async (page) => {
  await page.getByRole("button", { name: "Merchandise__c" }).click();
  await cell(page, "Edit on Merchandise__c.Margin__c: denied").waitFor();
  await cell(page, "Delete on Merchandise__c: allowed").click();
  await sees(page.locator("#panel"), "muted by Store_Team_Muted");
  await page.reload();
  await sees(page.locator("#panel .verdict"), "Allowed");
  await sees(page.locator("#panel li.on"), "Merchandise_Manager");
  await cell(page, "Edit on Merchandise__c.Cost__c: allowed").waitFor();
});

view("the keyboard alone finds a user and an expired path", {}, async (page) => {
  await sees(page, "Powerful permissions");
  await page.keyboard.press("/");
  await page.keyboard.type("caron");
  await page.keyboard.press("Enter");
  await page.getByRole("heading", { name: "chloe@example.com" }).waitFor();
  while (!(await page.locator(":focus").textContent()).match(/^Account$/)) await page.keyboard.press("Tab");
  for (const key of ["ArrowRight", "ArrowRight", "ArrowDown", "ArrowUp", "Enter"]) await page.keyboard.press(key);
  await sees(page.locator("#panel"), "Read on Account");
  await sees(page.locator("#panel"), "expired on 2025-06-30");
  await page.keyboard.press("Escape");
  await page.locator("#panel").waitFor({ state: "hidden" });
  await page.keyboard.press("Enter");
  await sees(page.locator("#panel"), "needs activation");
  assert.equal(await page.evaluate(() => getComputedStyle(document.body).backgroundColor), "rgb(15, 19, 27)");
}, { colorScheme: "dark" });

view("an object shows who can do what", { view: "object", name: "Merchandise__c" }, async (page) => {
  await page.getByRole("link", { name: "2 Delete" }).click();
  await sees(page.locator("#panel"), "2 users");
  assert.deepEqual((await page.locator("#panel .users a").allTextContents()).sort(), ["dev@example.com", "emi@example.com"]);
  await page.getByRole("row", { name: "Store_Team" }).getByRole("img", { name: "Delete on Merchandise__c: denied" }).waitFor();
});

view("a group shows its members and what is left after muting", { view: "group", name: "Store_Team" }, async (page) => {
  await sees(page, "Store_Team_Muted");
  await cell(page, "Delete on Merchandise__c: denied").waitFor();
  await cell(page, "Edit on Merchandise__c: allowed").waitFor();
});

view("two users are compared by what differs", { view: "compare", name: "ben@example.com" }, async (page) => {
  await page.getByRole("combobox", { name: "Second user" }).fill("emi");
  await page.getByRole("option", { name: "emi@example.com" }).click();
  await page.getByRole("button", { name: "Merchandise__c" }).click();
  await cell(page, "ben@example.com, Edit on Merchandise__c.Cost__c: denied").waitFor();
  assert.deepEqual(await page.locator(".matrix tbody th > button, .matrix .field th").allTextContents(), ["Merchandise__c", "Cost__c"]);
});

view("soql examples run and an error points at its column", { view: "query", soql: "SELECT Nmae FROM User" }, async (page) => {
  await sees(page.getByRole("alert"), "did you mean Name");
  for (const [example, text] of [["expire", "chloe@"], ["edit accounts", "Emergency_Access"], ["by profile", "Standard User"], ["Modify All", "System Administrator"]]) {
    await page.getByRole("link", { name: example }).click();
    await sees(page.locator(".results"), text);
  }
});

async function download(page) {
  const [file] = await Promise.all([page.waitForEvent("download"), page.getByRole("button", { name: "Download CSV" }).click()]);
  return readFileSync(await file.path(), "utf8").trim().split("\r\n");
}

view("a download holds every page", { org: "many", view: "query", soql: "SELECT Id FROM FieldPermissions" }, async (page) => {
  const total = Number((await page.getByText("of which the first").textContent()).match(/[\d,]+/)[0].replace(",", ""));
  assert.ok(total > 2000);
  assert.equal(new Set(await download(page)).size, total + 1);
});

view("markup and formulas in the data stay text", { org: "hostile", view: "query", soql: "SELECT Label FROM PermissionSet" }, async (page) => {
  assert.ok((await download(page)).includes(`"'=HYPERLINK(""x"")"`));
  await sees(page.locator(".results"), MARKUP);
  await page.getByRole("combobox", { name: "Search" }).fill("<img");
  await page.locator(".matches [role=option]").first().click();
  await page.getByRole("heading", { name: MARKUP }).waitFor();
  await cell(page, "Read on Account: allowed").click();
  await sees(page.locator("#panel .step"), MARKUP);
  assert.equal(await page.locator("main img, aside img").count(), 0);
});
