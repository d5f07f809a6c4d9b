// Asks grantd about the sample org: node examples/node/check.mjs [ADDRESS]

import { call, connect } from "./client.mjs";

const grantd = connect(process.argv[2] ?? "127.0.0.1:50051");

for (const user of ["ana@example.com", "finn@example.com"]) {
  const { allowed, reason } = await call(grantd, "checkObject", { user, object: "Account", access: "OBJECT_ACCESS_EDIT" });
  console.log(`${user} ${allowed ? "may" : "may not"} edit Account: ${reason}`);
}

const record = { Name: "Kettle", Price__c: 40, Cost__c: 22 };
const { readableFields } = await call(grantd, "getObjectAccess", {
  user: "ana@example.com",
  object: "Merchandise__c",
  fields: Object.keys(record),
});
console.log("ana@example.com sees", JSON.stringify(record, readableFields));

grantd.close();
