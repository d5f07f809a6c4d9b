import { create, fromBinary, toBinary } from "@bufbuild/protobuf";
import type { DescMessage, DescMethodUnary, MessageInitShape, MessageShape } from "@bufbuild/protobuf";
import { Access } from "./access.js";
import { Connection, type ConnectionOptions } from "./connection.js";
import { describeDatabase, readFilter, type Filter, type FilterOptions } from "./filter.js";
import { AuthorizationService } from "./gen/grantd/v1/authorization_pb.js";
import type { GetUserAccessResponse, Reason, User } from "./gen/grantd/v1/authorization_pb.js";
import { SharingService, type CheckRecordRequest } from "./gen/grantd/v1/sharing_pb.js";
import { Model, RecordData } from "./model.js";
import { RECORD_ACTIONS, denial, lookUp, permission, readReason, relatedRows, row } from "./questions.js";
import type { Action, Check, Decision, Permission, RecordAction, Target } from "./questions.js";

const authorization = AuthorizationService.method;
const sharing = SharingService.method;

type AboutRecord = Partial<Pick<CheckRecordRequest, "record" | "action" | "related" | "useDerivedShares">>;

export interface ScopeOptions {
  /** The tenant. The default is GRANTD_ORG. */
  org?: string;
  /** Answer from this revision or a later one. */
  minRevision?: bigint;
  epoch?: bigint;
  /** The session-based sets and groups that are active. */
  activated?: string[];
  useDerivedShares?: boolean;
  /** Each call's deadline, in milliseconds. The default is 1000. */
  timeout?: number;
}

export interface ClientOptions extends ConnectionOptions, ScopeOptions {}

/** Asks grantd. Make one for the process. Every call may reject with `NoAnswer`. */
export class Client {
  readonly #options: ScopeOptions;

  constructor(
    options: ClientOptions = {},
    /** For `scoped` and the test fixture. It is not a stable interface. */
    readonly connection = new Connection(options),
  ) {
    const { minRevision, epoch, activated, useDerivedShares, timeout } = options;
    const org = options.org || process.env.GRANTD_ORG;
    this.#options = { org, minRevision, epoch, activated, useDerivedShares, timeout };
  }

  /** A client for one tenant, session or revision. It shares the connection, so make one for each request. */
  scoped(options: ScopeOptions): Client {
    if ("org" in options && !options.org) {
      throw new TypeError("org is empty, which would ask the default org about another tenant's user");
    }
    return new Client({ ...this.#options, ...options }, this.connection);
  }

  /** The decision, with its reason. */
  async check(user: string, action: Action, target: Target): Promise<Decision> {
    const { activated } = this.#options;
    if (target instanceof RecordData) {
      const request = { user, activated, ...this.#aboutRecord(action, target) };
      const { allowed, reason, revision, missing } = await this.call(sharing.checkRecord, request);
      return { allowed, reason: readReason(reason), revision, missing };
    }
    const { allowed, reason, revision } = await this.#checkPermission(user, permission(action, target));
    return { allowed, reason: readReason(reason), revision, missing: [] };
  }

  /** Whether the user may do this with an object, a field, a record or a permission. Do not forget the `await`. */
  async can(user: string, action: Action, target: Target): Promise<boolean> {
    const decision = await this.check(user, action, target);
    return decision.allowed;
  }

  /** Rejects with `Denied` unless the user may. */
  async require(user: string, action: Action, target: Target): Promise<void> {
    const decision = await this.check(user, action, target);
    if (!decision.allowed) throw denial(user, action, target, decision);
  }

  /** Many checks in one call, from one revision and in order. */
  async checkAll(checks: readonly Check[]): Promise<Decision[]> {
    const { activated } = this.#options;
    const { decisions, revision } = await this.call(authorization.batchCheck, {
      checks: checks.map(([user, action, target]) => ({ user, activated, permission: permission(action, target) })),
    });
    return decisions.map(({ allowed, reason }) => ({ allowed, reason: readReason(reason), revision, missing: [] }));
  }

  /** All that the user may do with each record, in one call. */
  async recordActions(user: string, records: readonly RecordData[]): Promise<RecordAction[][]> {
    const { activated, useDerivedShares } = this.#options;
    const request = { user, activated, useDerivedShares, records: records.map(row), related: relatedRows(records) };
    const { access } = await this.call(sharing.getRecordAccess, request);
    const known = [...RECORD_ACTIONS];
    return access.map(({ actions }) => known.filter(([, number]) => actions.includes(number)).map(([name]) => name));
  }

  /** Everyone for whom the check is allowed. Pages are fetched as they are needed. */
  async *users(action: Action, target: Target, { pageSize = 0 } = {}): AsyncGenerator<User> {
    let pageToken = "";
    do {
      const paging = { pageSize, pageToken };
      const page = await (target instanceof RecordData
        ? this.call(sharing.listUsersWithRecordAccess, { ...paging, ...this.#aboutRecord(action, target) })
        : this.call(authorization.listUsersWithPermission, { ...paging, permission: permission(action, target) }));
      yield* page.users;
      pageToken = page.nextPageToken;
    } while (pageToken);
  }

  /** What the user may do with an object and its fields. Keep it for one request. */
  async access(user: string, object: string | Model): Promise<Access> {
    const model = typeof object === "string" ? new Model(object) : object;
    const { activated } = this.#options;
    const request = { user, activated, object: model.object, fields: [...model.fields.values()] };
    return new Access(this, user, model, await this.call(authorization.getObjectAccess, request));
  }

  /** All that the user holds, as a login payload needs it. */
  userAccess(
    user: string,
    wanted: { objects?: string[]; includeFields?: boolean } = {},
  ): Promise<GetUserAccessResponse> {
    return this.call(authorization.getUserAccess, { ...wanted, user, activated: this.#options.activated });
  }

  /** The condition for the rows on which the user may do this. */
  async filter(user: string, action: RecordAction, model: Model, options: FilterOptions = {}): Promise<Filter> {
    const answer = await this.call(sharing.getRecordFilter, {
      user,
      object: model.object,
      action: lookUp(RECORD_ACTIONS, action, "a record"),
      database: describeDatabase(model),
      alias: options.alias,
      readsAllRows: options.readsAllRows,
      activated: this.#options.activated,
      useDerivedShares: this.#options.useDerivedShares,
    });
    return readFilter(answer, model, options.offset ?? 0);
  }

  /** Makes any unary call, such as `RecordService.method.write`, with this client's scope, credentials and deadline. */
  call<Request extends DescMessage, Response extends DescMessage>(
    method: DescMethodUnary<Request, Response>,
    request: MessageInitShape<Request>,
  ): Promise<MessageShape<Response>> {
    const path = `/${method.parent.typeName}/${method.name}`;
    const bytes = toBinary(method.input, create(method.input, this.#withScope(request)));
    const parse = (answer: Buffer): MessageShape<Response> => fromBinary(method.output, answer);
    return this.connection.send(path, bytes, parse, this.#options.timeout ?? 1000);
  }

  /** Waits until grantd has loaded its orgs. Call it at start-up, since a sidecar may start after its service. */
  waitReady(timeout = 30_000): Promise<void> {
    return this.connection.waitReady(timeout);
  }

  close(): void {
    this.connection.close();
  }

  /** The commonest checks have flat requests of their own, which are quicker to encode. */
  #checkPermission(user: string, wanted: Permission): Promise<{ allowed: boolean; reason: Reason; revision: bigint }> {
    const { activated } = this.#options;
    if (wanted.kind?.case === "object") {
      const { object, access } = wanted.kind.value;
      return this.call(authorization.checkObject, { user, activated, object, access });
    }
    if (wanted.kind?.case === "field") {
      const { object, field, access } = wanted.kind.value;
      return this.call(authorization.checkField, { user, activated, object, field, access });
    }
    return this.call(authorization.checkPermission, { user, activated, permission: wanted });
  }

  /** This client's scope fills in what the request's own leaves out. */
  #withScope<T extends object>(request: T): T {
    const { org, minRevision, epoch } = this.#options;
    if (!org && !minRevision && !epoch) return request;
    const own = (request as { scope?: ScopeOptions }).scope;
    const scope = { org: own?.org || org, minRevision: own?.minRevision || minRevision, epoch: own?.epoch || epoch };
    // Without its type's name, a message is a plain initializer again, whose new scope `create` completes.
    return { ...request, $typeName: undefined, scope };
  }

  #aboutRecord(action: Action, record: RecordData): AboutRecord {
    return {
      record: row(record),
      action: lookUp(RECORD_ACTIONS, action, "a record"),
      related: relatedRows([record]),
      useDerivedShares: this.#options.useDerivedShares,
    };
  }
}
