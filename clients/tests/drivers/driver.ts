// Makes the calls that driving.py describes.

import { createInterface } from "node:readline";
import { Client, Denied, Model, NoAnswer } from "grantd";
import type { Access, Check, ClientOptions, Decision, ModelOptions, RecordData, ScopeOptions } from "grantd";
import { where } from "grantd/kysely";
import { serve } from "grantd/testing";
import { RecordService } from "grantd/v1/record_pb";
import { Kysely, PostgresDialect } from "kysely";
import pg from "pg";

type GivenModel = Omit<ModelOptions, "related"> & { object: string; related?: GivenModel[] };
type GivenRecord = { model: GivenModel; row: object; shares?: [string, string][]; related?: GivenRecord[] };

interface Line {
  call: string;
  client: ClientOptions & { env?: Record<string, string> };
  scope: Omit<ScopeOptions, "minRevision"> & { minRevision?: number };
  user: string;
  action: "read";
  target: string;
  model: GivenModel;
  record?: GivenRecord;
  records: GivenRecord[];
  checks: Check[];
  objects: string[];
  keys: string[];
  body: object;
  database: string;
  sql: string;
  soql: string;
  org: string;
  seconds: number;
}

const clients = new Map<string, Client>();

function clientOf(line: Line): Client {
  const key = JSON.stringify(line.client);
  let client = clients.get(key);
  if (!client) {
    const original = process.env;
    process.env = { ...original, ...line.client.env };
    try {
      client = new Client({ ...line.client, timeout: line.client.timeout ? line.client.timeout * 1000 : undefined });
    } finally {
      process.env = original;
    }
    clients.set(key, client);
  }
  return client.scoped({ ...line.scope, minRevision: BigInt(line.scope.minRevision ?? 0) });
}

function model(given: GivenModel): Model {
  return new Model(given.object, { ...given, related: given.related?.map(model) });
}

function record(given: GivenRecord): RecordData {
  return model(given.model).record(given.row, { shares: given.shares, related: given.related?.map(record) });
}

function decision({ allowed, reason, missing }: Decision): unknown {
  return [allowed, reason, missing];
}

async function withPool<T>(line: Line, use: (pool: pg.Pool) => Promise<T>): Promise<T> {
  const pool = new pg.Pool({ connectionString: line.database });
  return use(pool).finally(() => pool.end());
}

async function answer(line: Line): Promise<unknown> {
  const client = clientOf(line);
  const { user, action } = line;
  const target = line.record ? record(line.record) : line.target;
  switch (line.call) {
    case "check":
      return decision(await client.check(user, action, target));
    case "can":
      return client.can(user, action, target);
    case "require":
      return client.require(user, action, target);
    case "checkAll":
      return (await client.checkAll(line.checks)).map(decision);
    case "recordActions":
      return client.recordActions(user, line.records.map(record));
    case "storedActions": {
      const { rows } = await withPool(line, (pool) => pool.query(line.sql));
      const records = rows.map((row) => model(line.model).record(row));
      return client.recordActions(user, records);
    }
    case "users": {
      const names = [];
      for await (const each of client.users(action, target, { pageSize: 2 })) names.push(each.username);
      return names;
    }
    case "userAccess": {
      const held = await client.userAccess(user, { objects: line.objects, includeFields: true });
      return [held.userPermissions, Object.fromEntries(held.objects.map((each) => [each.object, each.editableFields]))];
    }
    case "count":
      return Number((await client.call(RecordService.method.query, { soql: line.soql })).totalSize);
    case "waitReady":
      return client.waitReady(line.seconds * 1000);
    case "fixture": {
      const server = await serve(line.org, client);
      return client.can(user, action, target).finally(server.stop);
    }
  }
  return answerWithAccess(line, await client.access(user, model(line.model)));
}

async function answerWithAccess(line: Line, access: Access): Promise<unknown> {
  switch (line.call) {
    case "access":
      return [access.can(line.action), access.reason, access.userId, access.unknownFields];
    case "mask":
      return access.mask(line.body);
    case "requireReadable":
      return access.requireReadable(...line.keys);
    case "requireCreateable":
      return access.requireCreateable(line.body);
    case "requireEditable":
      return line.record ? access.requireEditable(line.body, record(line.record)) : access.requireEditable(line.body);
    case "rows":
      return withPool(line, (pool) => rows(line, access, pool));
  }
  throw new Error(`no call is named ${line.call}`);
}

/** Asks through plain pg and through Kysely, which must agree. */
async function rows(line: Line, access: Access, pool: pg.Pool): Promise<number[]> {
  const table = String(line.model.table);
  const filter = await access.filter(line.action, { alias: "t", offset: 1, readsAllRows: true });
  const sql = `SELECT id FROM ${table} t WHERE id > $1 AND ${filter.sql} ORDER BY id`;
  const plain = await pool.query<{ id: number }>(sql, [0, ...filter.parameters]);

  const db = new Kysely<Record<string, { id: number }>>({ dialect: new PostgresDialect({ pool }) });
  const visible = where(await access.filter(line.action));
  const built = await db.selectFrom(table).select("id").where("id", ">", 0).where(visible).orderBy("id").execute();
  if (JSON.stringify(built) !== JSON.stringify(plain.rows)) throw new Error("Kysely and pg disagree");
  return built.map((row) => row.id);
}

for await (const text of createInterface({ input: process.stdin })) {
  let reply;
  try {
    reply = { ok: (await answer(JSON.parse(text))) ?? null };
  } catch (error) {
    if (error instanceof Denied) reply = { denied: error.reason, fields: error.fields };
    else if (error instanceof NoAnswer) reply = { noAnswer: error.code };
    else reply = { mistake: String(error) };
  }
  console.log(JSON.stringify(reply));
}
