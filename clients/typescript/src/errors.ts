// The two ways in which a guard refuses. They share no base, so that an outage is never caught as a denial.

import type { status } from "@grpc/grpc-js";

/** grantd answered, and the user may not do this. */
export class Denied extends Error {
  override readonly name = "Denied";
  /** The HTTP status, where Express and Fastify look for it. */
  readonly status = 403;

  constructor(
    message: string,
    readonly reason: string = "NOT_GRANTED",
    /** The keys that were refused, in the caller's spelling. */
    readonly fields: readonly string[] = [],
  ) {
    super(message);
  }
}

/** grantd was down, late or stale, or refused the call. Nothing is allowed. */
export class NoAnswer extends Error {
  override readonly name = "NoAnswer";
  /** The HTTP status, where Express and Fastify look for it. */
  readonly status = 503;

  constructor(
    message: string,
    /** The gRPC status. */
    readonly code: status,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}
