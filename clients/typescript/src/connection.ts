// Where grantd is, how to reach it, and the channel to it.

import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import * as grpc from "@grpc/grpc-js";
import { NoAnswer } from "./errors.js";

/** What is left out comes from GRANTD_SERVER, GRANTD_TOKEN and the other variables that `grantd` itself reads. */
export interface ConnectionOptions {
  /** HOST:PORT, https://HOST:PORT or unix:PATH. */
  address?: string;
  token?: string;
  tokenFile?: string;
  serverCa?: string;
  clientCert?: string;
  clientKey?: string;
}

const CHANNEL_OPTIONS: grpc.ChannelOptions = {
  // By default gRPC waits up to two minutes between attempts, long after a sidecar is back.
  "grpc.initial_reconnect_backoff_ms": 100,
  "grpc.max_reconnect_backoff_ms": 250,
  // A proxy for the service's outgoing traffic cannot reach its sidecar.
  "grpc.enable_http_proxy": 0,
  // A filter for the head of a large org lists many owners.
  "grpc.max_receive_message_length": 64 << 20,
};
const TOKEN_MILLISECONDS = 1000;
const HEALTH_CHECK = "/grpc.health.v1.Health/Check";
/** A HealthCheckResponse whose status is SERVING. Comparing its bytes saves a dependency. */
const SERVING = Buffer.from([0x08, 0x01]);

export class Connection {
  #target: string;
  #credentials = grpc.credentials.createInsecure();
  #channel: grpc.Client | undefined;
  #metadata = new grpc.Metadata();
  #tokenFile: string | undefined;
  #tokenReadAt = performance.now();

  constructor(options: ConnectionOptions) {
    const { env } = process;
    const address = options.address || env.GRANTD_SERVER || "127.0.0.1:50051";
    this.#target = address.replace(/^https?:\/\//, "").replace(/\/$/, "");

    const authorities = read(options.serverCa || env.GRANTD_SERVER_CA);
    const certificate = read(options.clientCert || env.GRANTD_CLIENT_CERT);
    const key = read(options.clientKey || env.GRANTD_CLIENT_KEY);
    if (!certificate !== !key) throw new TypeError("clientCert and clientKey must be given together");
    const wantsTls = address.startsWith("https://") || authorities || certificate;
    if (wantsTls && !address.startsWith("unix:")) {
      this.#credentials = grpc.credentials.createSsl(authorities, key, certificate);
    }

    this.#tokenFile = options.token ? undefined : options.tokenFile || env.GRANTD_TOKEN_FILE;
    this.#setToken(options.token || read(this.#tokenFile)?.toString() || env.GRANTD_TOKEN || "");
  }

  /** Makes a unary call. `timeout` is in milliseconds. */
  send<T>(path: string, request: Uint8Array, parse: (bytes: Buffer) => T, timeout: number): Promise<T> {
    const channel = (this.#channel ??= new grpc.Client(this.#target, this.#credentials, CHANNEL_OPTIONS));
    const options = { deadline: Date.now() + timeout };
    this.#refreshToken();
    return new Promise((resolve, reject) => {
      channel.makeUnaryRequest(path, toBuffer, parse, request, this.#metadata, options, (error, answer) => {
        if (error) {
          const message = `grantd gave no answer: ${grpc.status[error.code]}: ${error.details}`;
          reject(new NoAnswer(message, error.code, { cause: error }));
        } else {
          resolve(answer as T);
        }
      });
    });
  }

  async waitReady(timeout: number): Promise<void> {
    const deadline = performance.now() + timeout;
    let cause = "it is still loading";
    for (let left = timeout; left > 0; left = deadline - performance.now()) {
      try {
        if (await this.send(HEALTH_CHECK, new Uint8Array(), (bytes) => bytes.equals(SERVING), left)) return;
      } catch (error) {
        cause = String(error);
      }
      await sleep(20);
    }
    throw new NoAnswer(`grantd was not ready after ${timeout} ms: ${cause}`, grpc.status.DEADLINE_EXCEEDED);
  }

  /** Sends calls to a Unix socket, until the function that it returns is called. */
  redirect(socket: string): () => void {
    const target = this.#target;
    const credentials = this.#credentials;
    this.close();
    this.#target = socket;
    this.#credentials = grpc.credentials.createInsecure();
    return () => {
      this.close();
      this.#target = target;
      this.#credentials = credentials;
    };
  }

  close(): void {
    this.#channel?.close();
    this.#channel = undefined;
  }

  #setToken(text: string): void {
    const token = text.trim();
    if (!/^[ -~]*$/.test(token)) throw new TypeError("the token must be one line of printable characters");
    if (token) this.#metadata.set("authorization", `Bearer ${token}`);
  }

  #refreshToken(): void {
    if (!this.#tokenFile || performance.now() - this.#tokenReadAt < TOKEN_MILLISECONDS) return;
    this.#tokenReadAt = performance.now();
    try {
      this.#setToken(readFileSync(this.#tokenFile, "utf8"));
    } catch {
      // A file that is caught in the middle of its rotation leaves the last token in use.
    }
  }
}

function read(path: string | undefined): Buffer | undefined {
  return path ? readFileSync(path) : undefined;
}

function toBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
