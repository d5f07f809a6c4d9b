// @grpc/grpc-js with default options, on TCP and on a Unix socket.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { call, connect } from "../../examples/node/client.mjs";
import { ROOT, SAMPLE_ORG, serve } from "./serving.mjs";

const EDIT_ACCOUNT = { object: { object: "Account", access: "OBJECT_ACCESS_EDIT" } };
const CHECKS = ["ana@example.com", "nobody"].map((user) => ({ user, permission: EDIT_ACCOUNT }));

for (const transport of ["address", "unix"]) {
  test(`a default client works on ${transport}`, async (t) => {
    const server = await serve("--from", SAMPLE_ORG);
    const grantd = connect(server[transport]);
    t.after(() => (grantd.close(), server.stop()));

    await t.test("the example prints its answers", () => {
      const output = execFileSync(process.execPath, ["examples/node/check.mjs", server[transport]], { cwd: ROOT });
      assert.deepEqual(output.toString().trim().split("\n"), [
        "ana@example.com may edit Account: REASON_GRANTED",
        "finn@example.com may not edit Account: REASON_INACTIVE_USER",
        'ana@example.com sees {"Name":"Kettle","Price__c":40}',
      ]);
    });

    await t.test("many calls at once are all answered", async () => {
      const calls = Array.from({ length: 500 }, (_, index) => call(grantd, "checkPermission", CHECKS[index % 2]));
      (await Promise.all(calls)).forEach((answer, index) => assert.equal(answer.allowed, index % 2 === 0));
    });

    await t.test("a stream answers in order", async () => {
      const stream = grantd.streamCheck();
      CHECKS.forEach((check) => stream.write({ check }));
      stream.end();
      assert.deepEqual(await stream.map((answer) => answer.reason).toArray(), ["REASON_GRANTED", "REASON_UNKNOWN_USER"]);
    });

    await t.test("a bad request names its field", async () => {
      await assert.rejects(call(grantd, "checkObject", { user: "ana@example.com" }), { code: 3, details: "object: is required" });
    });
  });
}
