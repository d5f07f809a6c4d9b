// Lists, reads, patches and transfers accounts, with Express and Kysely.
// X-User stands in for your own authentication: grantd never checks who a user is.

import express from "express";
import { Client, Model, type Access } from "grantd";
import { guard, refusals } from "grantd/express";
import { where } from "grantd/kysely";
import { Kysely, PostgresDialect, type SelectQueryBuilder } from "kysely";
import pg from "pg";

interface Account {
  id: number;
  owner_id: string;
  name: string;
  region: string | null;
  annual_revenue: number | null;
}

interface Tables {
  accounts: Account;
  account_shares: { account_id: number; user_id: string; level: string };
}

const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL });
const db = new Kysely<Tables>({ dialect: new PostgresDialect({ pool }) });

const accounts = new Model("Account", {
  table: "accounts",
  columns: ["id", "owner_id", "name", "region", "annual_revenue"],
  primaryKey: "id",
  idTypes: { id: "integer" },
  shares: {
    name: "account_shares",
    recordColumn: "account_id",
    recordIdType: "integer",
    userOrGroupColumn: "user_id",
    levelColumn: "level",
  },
});

const authz = new Client();
const requires = guard(authz, (request) => request.get("X-User"));
const app = express().use(express.json());

app.param("id", (_request, response, next, id: string) => (/^\d{1,9}$/.test(id) ? next() : response.sendStatus(404)));

/** An account that the user may not read looks like one that does not exist. */
async function readable(
  access: Access,
  from: Kysely<Tables>,
): Promise<SelectQueryBuilder<Tables, "accounts", Account>> {
  const filter = await access.filter("read");
  return from.selectFrom("accounts").selectAll().where(where(filter));
}

app.get("/accounts", requires("read", accounts), async (request, response) => {
  const { access } = response.locals;
  const sort = String(request.query.sort ?? "id");
  // An order by a hidden field would reveal it. This also holds `sort` to the model's columns.
  access.requireReadable(sort);
  const query = await readable(access, db);
  const rows = await query.orderBy(db.dynamic.ref(sort)).limit(100).execute();
  response.json(rows.map(access.mask));
});

app.get("/accounts/:id", requires("read", accounts), async (request, response) => {
  const { access } = response.locals;
  const query = await readable(access, db);
  const account = await query.where("id", "=", Number(request.params.id)).executeTakeFirst();
  if (account) response.json(access.mask(account));
  else response.sendStatus(404);
});

// A body with another `owner_id` is a transfer.
app.patch("/accounts/:id", requires("edit", accounts), async (request, response) => {
  const { access } = response.locals;
  const id = Number(request.params.id);
  const body: Partial<Account> = request.body ?? {};
  const status = await db.transaction().execute(async (transaction) => {
    const query = await readable(access, transaction);
    const account = await query.where("id", "=", id).forUpdate().executeTakeFirst();
    if (!account) return 404;
    const stored = await transaction.selectFrom("account_shares").selectAll().where("account_id", "=", id).execute();
    const shares = stored.map((share) => [share.user_id, share.level] as const);
    await access.requireEditable(body, accounts.record(account, { shares }));
    // What the last owner shared ends with the transfer.
    if (body.owner_id !== undefined && body.owner_id !== account.owner_id) {
      await transaction.deleteFrom("account_shares").where("account_id", "=", id).execute();
    }
    if (Object.keys(body).length > 0) {
      await transaction.updateTable("accounts").set(body).where("id", "=", id).execute();
    }
    return 204;
  });
  response.sendStatus(status);
});

app.use(refusals);

await authz.waitReady();
app.listen(Number(process.env.PORT ?? 8000), "127.0.0.1");
