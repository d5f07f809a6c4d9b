import type { Client } from "./client.js";
import { Denied } from "./errors.js";
import type { Filter, FilterOptions } from "./filter.js";
import type { GetObjectAccessResponse } from "./gen/grantd/v1/authorization_pb.js";
import type { ObjectAccess } from "./gen/grantd/v1/permission_pb.js";
import { RecordData, toValue, type Model } from "./model.js";
import { OBJECT_ACTIONS, lookUp, readReason, type ObjectAction, type RecordAction } from "./questions.js";

// grantd takes a standard lookup under either name.
const OWNER_FIELDS = ["ownerid", "owner"];

/** What one user may do with one object: it masks rows, and guards bodies and sort keys. */
export class Access {
  /** The user's id, as a new record's owner needs it. Empty for an unknown user. */
  readonly userId: string;
  readonly reason: string;
  readonly revision: bigint;
  /** The model's fields that grantd has never heard of: perhaps they need an entry in `fields`. */
  readonly unknownFields: readonly string[];
  readonly #client: Client;
  readonly #access: ObjectAccess[];
  readonly #readable: Set<string>;
  readonly #createable: Set<string>;
  readonly #editable: Set<string>;

  constructor(
    client: Client,
    readonly user: string,
    readonly model: Model,
    answer: GetObjectAccessResponse,
  ) {
    this.userId = answer.userId;
    this.reason = readReason(answer.reason);
    this.revision = answer.revision;
    this.unknownFields = answer.unknownFields;
    this.#client = client;
    this.#access = answer.access;
    this.#readable = lowerCased(answer.readableFields);
    this.#createable = lowerCased(answer.createableFields);
    this.#editable = lowerCased(answer.editableFields);
  }

  /** Whether the user may do this with the object. It says nothing of which records. */
  can(action: ObjectAction): boolean {
    return this.#access.includes(lookUp(OBJECT_ACTIONS, action, "an object"));
  }

  require(action: ObjectAction): void {
    if (this.can(action)) return;
    const reason = this.#access.length > 0 ? "NOT_GRANTED" : this.reason;
    throw new Denied(`${this.user} may not ${action} ${this.model.object}: ${reason}`, reason);
  }

  /** The readable part of a row. It is bound, so `rows.map(access.mask)` works. */
  readonly mask = <Row extends object>(row: Row): Partial<Row> => {
    const readable = Object.entries(row).filter(([key]) => this.#readable.has(this.#field(key)));
    return Object.fromEntries(readable) as Partial<Row>;
  };

  /** Call it on the keys that a request sorts or filters by, since an order or a match reveals a hidden value. */
  requireReadable(...keys: string[]): void {
    this.#requireFields("read", keys, this.#readable);
  }

  requireCreateable(body: object): void {
    this.#requireFields("create", Object.keys(body), this.#createable);
  }

  /**
   * Rejects with `Denied` unless the user may edit every key of the body.
   *
   * With the stored row or its record, the user needs Edit on it, and Transfer if the body changes its owner.
   * Without it, no record is checked, and a body that names an owner is refused.
   */
  async requireEditable(body: object, ...stored: [] | [row: object]): Promise<void> {
    this.#requireFields("edit", Object.keys(body), this.#editable);
    const owners = Object.entries(body).filter(([key]) => OWNER_FIELDS.includes(this.#field(key)));
    // A row that a query did not find is undefined too, and must not pass for one that was left out on purpose.
    if (stored.length === 0) {
      if (owners.length === 0) return;
      const keys = owners.map(([key]) => key).sort();
      throw new Denied("a change of owner needs Transfer on the record, which was not given", "NOT_GRANTED", keys);
    }
    const [row] = stored;
    const record = row instanceof RecordData ? row : this.model.record(row);
    if (record.object.toLowerCase() !== this.model.object.toLowerCase()) {
      throw new TypeError(`the record is of ${record.object}, and the access is to ${this.model.object}`);
    }
    await this.#client.require(this.user, "edit", record);
    if (!owners.every(([, owner]) => isOwner(owner, record))) {
      await this.#client.require(this.user, "transfer", record);
    }
  }

  /** The condition for the rows on which the user may do this. */
  filter(action: RecordAction = "read", options?: FilterOptions): Promise<Filter> {
    return this.#client.filter(this.user, action, this.model, options);
  }

  #field(key: string): string {
    return this.model.field(key)?.toLowerCase() ?? "";
  }

  #requireFields(action: ObjectAction, keys: string[], allowed: Set<string>): void {
    this.require(action);
    const refused = keys.filter((key) => !allowed.has(this.#field(key))).sort();
    if (refused.length > 0) {
      const message = `${this.user} may not ${action} ${JSON.stringify(refused)} of ${this.model.object}`;
      throw new Denied(message, "NOT_GRANTED", refused);
    }
  }
}

function lowerCased(fields: string[]): Set<string> {
  return new Set(fields.map((field) => field.toLowerCase()));
}

function isOwner(value: unknown, record: RecordData): boolean {
  const owner = Object.entries(record.fields).find(([field]) => field.toLowerCase() === "ownerid");
  return owner !== undefined && owner[1] === toValue(value);
}
