// Describes a model's tables to grantd, and reads the condition that it answers with.

import { create } from "@bufbuild/protobuf";
import { ValueSchema, type Value as ValueMessage } from "@bufbuild/protobuf/wkt";
import * as pb from "./gen/grantd/v1/sharing_pb.js";
import type { Model, Value } from "./model.js";

export interface FilterOptions {
  /** What the query calls the table, if not by its own name. */
  alias?: string;
  /** For PostgreSQL: how many parameters the query has before the filter's. With 2, the first is $3. */
  offset?: number;
  /** The query counts or reads every row that passes. This picks the SQL that is quicker for that. */
  readsAllRows?: boolean;
}

/** Holds for exactly the rows on which the check is allowed. */
export interface Filter {
  /** With "none", no row passes and the query need not run. */
  kind: "none" | "all" | "conditional";
  /** A condition for a WHERE clause, with `$1` for PostgreSQL and otherwise `?`. */
  sql: string;
  parameters: (string | string[])[];
  /** The SQL before, between and after the parameters, for a query builder. */
  fragments: string[];
  /** The fields and tables that the model lacks, and that might have let more rows through. */
  missing: string[];
  revision: bigint;
}

const DIALECTS = { postgresql: pb.SqlDialect.POSTGRESQL, mysql: pb.SqlDialect.MYSQL, sqlite: pb.SqlDialect.SQLITE };
const ID_TYPES = { text: pb.IdType.TEXT, integer: pb.IdType.INTEGER, uuid: pb.IdType.UUID };

export function describeDatabase(model: Model): pb.Database {
  const dialect = DIALECTS[model.options.dialect ?? "postgresql"];
  const database = create(pb.DatabaseSchema, { dialect, placeholders: pb.Placeholders.FRAGMENTS });
  addTables(database, model);
  return database;
}

function addTables(database: pb.Database, model: Model): void {
  if (Object.hasOwn(database.tables, model.object)) return;
  const { table: name, schema, idTypes, primaryKey, constants, shares, related } = model.options;
  const table = create(pb.TableSchema, { name, schema });
  for (const [key, column] of model.columns) {
    const field = model.field(key);
    if (field === undefined) continue;
    table.columns[field] = column;
    if (key === primaryKey && field.toLowerCase() === "id") table.idIsKey = true;
    if (idTypes?.[key]) table.idTypes[field] = ID_TYPES[idTypes[key]];
  }
  for (const [field, value] of Object.entries(constants ?? {})) {
    table.constants[field] = constant(value);
  }
  database.tables[model.object] = table;
  if (shares) {
    database.shareTables[model.object] = create(pb.ShareTableSchema, {
      ...shares,
      recordIdType: ID_TYPES[shares.recordIdType ?? "text"],
      userOrGroupIdType: ID_TYPES[shares.userOrGroupIdType ?? "text"],
    });
  }
  for (const other of related ?? []) addTables(database, other);
}

function constant(value: Value): ValueMessage {
  if (typeof value === "boolean") return create(ValueSchema, { kind: { case: "boolValue", value } });
  return create(ValueSchema, { kind: { case: "stringValue", value: value ?? "" } });
}

export function readFilter(answer: pb.GetRecordFilterResponse, model: Model, offset: number): Filter {
  const numbered = (model.options.dialect ?? "postgresql") === "postgresql";
  let sql = "";
  for (const [index, fragment] of answer.sqlFragments.entries()) {
    if (index > 0) sql += numbered ? `$${offset + index}` : "?";
    sql += fragment;
  }
  let kind: Filter["kind"] = "conditional";
  if (answer.kind === pb.FilterKind.NONE) kind = "none";
  if (answer.kind === pb.FilterKind.ALL) kind = "all";
  const parameters = answer.parameters.map((value) =>
    value.kind.case === "listValue" ? value.kind.value.values.map(text) : text(value),
  );
  return { kind, sql, parameters, fragments: answer.sqlFragments, missing: answer.missing, revision: answer.revision };
}

function text(value: ValueMessage): string {
  return String(value.kind.value);
}
