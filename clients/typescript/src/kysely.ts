// Filters for Kysely.

import { sql, type RawBuilder, type SqlBool } from "kysely";
import type { Filter } from "./filter.js";

/** The filter as a condition of a select, an update or a delete: `query.where(where(filter))`. */
export function where(filter: Filter): RawBuilder<SqlBool> {
  const template = Object.assign([...filter.fragments], { raw: filter.fragments });
  return sql<SqlBool>(template, ...filter.parameters);
}
