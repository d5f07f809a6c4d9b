// jsforce, unchanged, against the REST routes.

import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";

import jsforce from "jsforce";

import { SAMPLE_ORG, serve } from "./serving.mjs";

const folder = mkdtempSync(join(tmpdir(), "grantd-"));
let server, connection;

before(async () => {
  server = await serve("--store", join(folder, "store"), "--from", SAMPLE_ORG);
  connection = new jsforce.Connection({ instanceUrl: `http://${server.http}/orgs/default`, accessToken: "unused" });
});

after(async () => {
  await server?.stop();
  rmSync(folder, { recursive: true });
});

test("a record goes through its whole life", async () => {
  const sets = connection.sobject("PermissionSet");
  const { id } = await sets.create({ Name: "Support" });
  assert.equal((await sets.update({ Id: id, PermissionsApiEnabled: true })).success, true);
  assert.deepEqual(await sets.upsert({ Name: "Support", Label: "Help" }, "Name"), {
    id,
    success: true,
    errors: [],
    created: false,
  });
  const { Label, PermissionsApiEnabled } = await sets.retrieve(id);
  assert.deepEqual([Label, PermissionsApiEnabled], ["Help", true]);
  await sets.destroy(id);
  await assert.rejects(sets.retrieve(id), { errorCode: "NOT_FOUND" });
});

test("lists of records go through the collection routes", async () => {
  const rows = connection.sobject("ObjectPermissions");
  const row = (SobjectType, PermissionsRead) => ({ Parent: { Name: "Auditor" }, SobjectType, PermissionsRead });
  const mixed = [row("Case", true), { ...row("Asset", false), PermissionsEdit: true }];
  const successes = (results) => results.map((result) => result.success);
  assert.deepEqual(successes(await rows.create(mixed, { allOrNone: true })), [false, false]);
  assert.deepEqual(successes(await rows.create(mixed)), [true, false]);
  const upserted = await rows.upsert([row("Case", true), row("Asset", true)], "SobjectType");
  assert.deepEqual(upserted.map((result) => result.created), [false, true]);
  const ids = upserted.map((result) => result.id);
  assert.deepEqual(successes(await rows.update(ids.map((Id) => ({ Id, PermissionsEdit: true })))), [true, true]);
  assert.deepEqual((await rows.retrieve(ids)).map((record) => record.PermissionsEdit), [true, true]);
  assert.deepEqual(successes(await rows.destroy(ids)), [true, true]);
  assert.deepEqual(await rows.retrieve(ids), [null, null]);
});

test("the query builder works from describe", async () => {
  const [sales] = await connection
    .sobject("PermissionSet")
    .find({ Name: { $like: "Sal%" }, IsOwnedByProfile: false })
    .include("ObjectPerms")
    .sort("-SobjectType")
    .end();
  assert.equal(sales.PermissionsTransferAnyLead, true);
  assert.deepEqual(sales.ObjectPerms.records.map((row) => row.SobjectType), ["Lead", "Account"]);
  const expired = { ExpirationDate: { $lt: jsforce.Date.TODAY, $gt: new Date("2020-01-01") } };
  assert.equal(await connection.sobject("PermissionSetAssignment").count(expired), 1);
});

test("pages are fetched to the end", async () => {
  const options = { autoFetch: true, headers: { "Sforce-Query-Options": "batchSize=2" } };
  const { records } = await connection.query("SELECT Username FROM User ORDER BY Username", options);
  assert.equal(records.map((user) => user.Username[0]).join(""), "abcdefg");
});

test("search, describe and errors have the shapes that it knows", async () => {
  const { searchRecords } = await connection.search("FIND {merch*} RETURNING PermissionSet(Name)");
  assert.deepEqual(searchRecords.map((set) => set.Name), ["Merchandise_Manager"]);
  assert.ok((await connection.describeGlobal()).sobjects.some((sobject) => sobject.keyPrefix === "0Pa"));
  await assert.rejects(async () => connection.query("SELECT Nmae FROM User"), { errorCode: "INVALID_FIELD" });
});
