// Turns actions, targets and records into the protos' terms, and decisions back.

import { create, type MessageInitShape } from "@bufbuild/protobuf";
import { Denied } from "./errors.js";
import { Reason } from "./gen/grantd/v1/authorization_pb.js";
import { FieldAccess, ObjectAccess, type PermissionSchema } from "./gen/grantd/v1/permission_pb.js";
import { RecordAction as RecordActionNumber, RowSchema, type Row } from "./gen/grantd/v1/sharing_pb.js";
import { RecordData, type Model } from "./model.js";

export type ObjectAction = "read" | "create" | "edit" | "delete" | "view_all" | "modify_all" | "view_all_fields";
export type RecordAction = "read" | "edit" | "delete" | "transfer" | "share";
export type Action = ObjectAction | RecordAction | "use";
/** "Account", "Account.Phone", a model or a record. After "use": "ApiEnabled", or "CustomPermission Approve_Discount". */
export type Target = string | Model | RecordData;
export type Check = readonly [user: string, action: Action, target: string | Model];
export type Permission = MessageInitShape<typeof PermissionSchema>;

/** The answer to one check. */
export interface Decision {
  allowed: boolean;
  /** "GRANTED", "NOT_GRANTED", "UNKNOWN_USER" and so on. */
  reason: string;
  revision: bigint;
  /** For a record: what was left out, and might have allowed it. */
  missing: string[];
}

export const OBJECT_ACTIONS = new Map<ObjectAction, ObjectAccess>([
  ["read", ObjectAccess.READ],
  ["create", ObjectAccess.CREATE],
  ["edit", ObjectAccess.EDIT],
  ["delete", ObjectAccess.DELETE],
  ["view_all", ObjectAccess.VIEW_ALL_RECORDS],
  ["modify_all", ObjectAccess.MODIFY_ALL_RECORDS],
  ["view_all_fields", ObjectAccess.VIEW_ALL_FIELDS],
]);
const FIELD_ACTIONS = new Map<Action, FieldAccess>([
  ["read", FieldAccess.READ],
  ["create", FieldAccess.CREATE],
  ["edit", FieldAccess.EDIT],
]);
export const RECORD_ACTIONS = new Map<RecordAction, RecordActionNumber>([
  ["read", RecordActionNumber.READ],
  ["edit", RecordActionNumber.EDIT],
  ["delete", RecordActionNumber.DELETE],
  ["transfer", RecordActionNumber.TRANSFER],
  ["share", RecordActionNumber.SHARE],
]);

export function lookUp<T>(actions: ReadonlyMap<Action, T>, action: Action, kind: string): T {
  const found = actions.get(action);
  if (found === undefined) {
    throw new TypeError(`"${action}" is not an action on ${kind}: use ${[...actions.keys()].join(", ")}`);
  }
  return found;
}

export function permission(action: Action, target: string | Model): Permission {
  if (target instanceof RecordData) throw new TypeError("recordActions checks many records");
  const name = typeof target === "string" ? target : target.object;
  const split = name.indexOf(action === "use" ? " " : ".");
  const before = name.slice(0, split);
  const after = name.slice(split + 1);
  if (action === "use") {
    if (split < 0) return { kind: { case: "userPermission", value: name } };
    return { kind: { case: "setupEntity", value: { type: before, name: after } } };
  }
  if (split < 0) {
    return { kind: { case: "object", value: { object: name, access: lookUp(OBJECT_ACTIONS, action, "an object") } } };
  }
  const access = lookUp(FIELD_ACTIONS, action, "a field");
  return { kind: { case: "field", value: { object: before, field: after, access } } };
}

export function row(record: RecordData): Row {
  const shares = record.shares.map(([id, level]) => ({ userOrGroupId: String(id), level }));
  return create(RowSchema, { object: record.object, fields: record.fields, shares });
}

/** Records may have a parent in common, and grantd refuses a row that is given twice. */
export function relatedRows(records: readonly RecordData[]): Row[] {
  const rows = new Map<string, Row>();
  const pending = records.flatMap((record) => record.related);
  for (let record = pending.pop(); record; record = pending.pop()) {
    const found = row(record);
    rows.set(JSON.stringify(found), found);
    for (const related of record.related) pending.push(related);
  }
  return [...rows.values()];
}

export function readReason(reason: Reason): string {
  return Reason[reason] ?? "UNSPECIFIED";
}

export function denial(user: string, action: Action, target: Target, decision: Decision): Denied {
  const name = typeof target === "string" ? target : target.object;
  let message = `${user} may not ${action} ${target instanceof RecordData ? "this " : ""}${name}: ${decision.reason}`;
  if (decision.missing.length > 0) message += ` (not given: ${decision.missing.join(", ")})`;
  return new Denied(message, decision.reason);
}
