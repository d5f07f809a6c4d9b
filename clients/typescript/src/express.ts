// Guards Express's routes.

import type { NextFunction, Request, Response } from "express";
import type { Access } from "./access.js";
import { Client } from "./client.js";
import { Denied, NoAnswer } from "./errors.js";
import type { Model } from "./model.js";
import { OBJECT_ACTIONS, lookUp, type ObjectAction } from "./questions.js";

/** What a guarded route finds in `response.locals`. */
export interface Locals {
  access: Access;
}

export type Middleware = (request: Request, response: Response<unknown, Locals>, next: NextFunction) => Promise<void>;

/**
 * Makes middleware that requires an action on an object, and leaves the `Access` in `response.locals.access`.
 *
 * `user` says who the user is: nobody is a 401. `client` may be a function too, to pick a tenant.
 */
export function guard(
  client: Client | ((request: Request) => Client),
  user: (request: Request) => string | undefined | Promise<string | undefined>,
): (action: ObjectAction, object: string | Model) => Middleware {
  return (action, object) => {
    lookUp(OBJECT_ACTIONS, action, "an object");
    return async (request, response, next) => {
      try {
        const name = await user(request);
        if (!name) {
          response.status(401).json({ error: "unauthenticated" });
          return;
        }
        const access = await (client instanceof Client ? client : client(request)).access(name, object);
        access.require(action);
        response.locals.access = access;
      } catch (error) {
        // Express takes a falsy value, or the word "route", as leave to go on.
        refusals(error instanceof Error ? error : new Error(String(error)), request, response, next);
        return;
      }
      next();
    };
  };
}

/** An error handler for what routes throw: `Denied` is a 403 and `NoAnswer` a 503, each with a JSON body. */
export function refusals(error: unknown, _request: Request, response: Response, next: NextFunction): void {
  if (error instanceof Denied && !response.headersSent) {
    response.status(403).json({ error: "forbidden", fields: error.fields });
  } else if (error instanceof NoAnswer && !response.headersSent) {
    console.error(error.message);
    response.status(503).json({ error: "unavailable" });
  } else {
    next(error);
  }
}
