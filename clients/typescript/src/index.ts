export { Access } from "./access.js";
export { Client, type ClientOptions, type ScopeOptions } from "./client.js";
export { Denied, NoAnswer } from "./errors.js";
export type { Filter, FilterOptions } from "./filter.js";
export { Model, RecordData, type ModelOptions, type ShareTable } from "./model.js";
export type { Action, Check, Decision, ObjectAction, RecordAction, Target } from "./questions.js";
