// How the caller's tables and rows correspond to grantd's objects and fields.

export type Dialect = "postgresql" | "mysql" | "sqlite";
export type IdType = "text" | "integer" | "uuid";
export type Value = string | boolean | null;
/** The id of a user or a group, and "read", "edit" or "all". */
export type Share = readonly [userOrGroupId: string | number | bigint, level: string];

/** A product's own share table, by the names of its columns. The level is "read", "edit" or "all". */
export interface ShareTable {
  name: string;
  schema?: string;
  recordColumn: string;
  userOrGroupColumn: string;
  levelColumn?: string;
  /** In place of `levelColumn`: the level that every row gives. */
  level?: string;
  recordIdType?: IdType;
  userOrGroupIdType?: IdType;
}

export interface ModelOptions {
  table?: string;
  schema?: string;
  /** The default is "postgresql". */
  dialect?: Dialect;
  /** The table's columns, or the column of each key of a row. Any other key is hidden and cannot be written. */
  columns?: readonly string[] | Readonly<Record<string, string>>;
  /** The field of a key, where `naming` would get it wrong. Null means that the key is no field. */
  fields?: Readonly<Record<string, string | null>>;
  /** Gives a column's field. By default `owner_id` is OwnerId, and a name such as `due_date__c` stays whole. */
  naming?: (column: string) => string;
  /** The keys that hold ids of another type than text. */
  idTypes?: Readonly<Record<string, IdType>>;
  /** The key of the table's primary key. If that is the Id, PostgreSQL gets a quicker filter. */
  primaryKey?: string;
  /** The value that every row has for a field without a column. */
  constants?: Readonly<Record<string, Value>>;
  shares?: ShareTable;
  /** The other tables that a filter may read, such as Salesforce's share tables and parents. */
  related?: readonly Model[];
}

/** One row, with what a check of it may need. `Model.record` makes one. */
export class RecordData {
  constructor(
    readonly object: string,
    readonly fields: Readonly<Record<string, Value>>,
    readonly shares: readonly Share[] = [],
    readonly related: readonly RecordData[] = [],
  ) {}
}

/** An object, and the table that holds its records. A model without columns takes each key as a field's name. */
export class Model {
  /** The column of each key. */
  readonly columns: ReadonlyMap<string, string>;
  /** The field of each key that has one. */
  readonly fields: ReadonlyMap<string, string>;

  constructor(
    readonly object: string,
    readonly options: Readonly<ModelOptions> = {},
  ) {
    const columns = options.columns ?? [];
    this.columns = new Map(Array.isArray(columns) ? columns.map((name) => [name, name]) : Object.entries(columns));
    for (const key of Object.keys({ ...options.fields, ...options.idTypes })) {
      if (!this.columns.has(key)) throw new TypeError(`${object}: "${key}" is not among the columns`);
    }
    this.fields = this.#nameFields();
  }

  /** The field that a row's key stands for. */
  field(key: string): string | undefined {
    return this.columns.size > 0 ? this.fields.get(key) : key;
  }

  /** A row as a check takes it. */
  record(row: object, given: { shares?: readonly Share[]; related?: readonly RecordData[] } = {}): RecordData {
    const fields = { ...this.options.constants };
    for (const [key, stored] of Object.entries(row)) {
      const field = this.field(key);
      const value = toValue(stored);
      if (field !== undefined && value !== undefined) fields[field] = value;
    }
    return new RecordData(this.object, fields, given.shares, given.related);
  }

  #nameFields(): Map<string, string> {
    const naming = this.options.naming ?? fieldName;
    const stated = new Map(Object.entries(this.options.fields ?? {}));
    const taken = new Set([...stated.values()].map((field) => field?.toLowerCase()));
    const fields = new Map<string, string>();
    const keys = new Map<string, string>();
    for (const [key, column] of this.columns) {
      const field = stated.has(key) ? stated.get(key) : naming(column);
      // A stated field displaces the column that merely has its name, as Heroku Connect's `sfid` does `id`.
      if (!field || (!stated.has(key) && taken.has(field.toLowerCase()))) continue;
      const other = keys.get(field.toLowerCase());
      if (other) throw new TypeError(`${this.object}: "${other}" and "${key}" are both the field ${field}`);
      keys.set(field.toLowerCase(), key);
      fields.set(key, field);
    }
    return fields;
  }
}

function fieldName(column: string): string {
  return column.includes("__") ? column : column.replaceAll("_", "");
}

/** Undefined for what grantd cannot compare. That is left out, so it is unknown and never helps to allow. */
export function toValue(value: unknown): Value | undefined {
  if (value === null || typeof value === "string" || typeof value === "boolean") return value;
  if (typeof value === "bigint") return value.toString();
  // A larger number has been rounded already, and might be another record's id.
  if (typeof value === "number") return Math.abs(value) <= Number.MAX_SAFE_INTEGER ? String(value) : undefined;
  if (value instanceof Date && !Number.isNaN(value.getTime())) return dateText(value);
  return undefined;
}

/** Drivers give a SQL date as midnight, some in UTC and some, such as pg, in the local zone. */
function dateText(date: Date): string {
  const local = new Date(date.getTime() - date.getTimezoneOffset() * 60_000);
  for (const text of [date.toISOString(), local.toISOString()]) {
    if (text.endsWith("T00:00:00.000Z")) return text.slice(0, 10);
  }
  return date.toISOString();
}
