// Starts the binary in $GRANTD on free loopback ports.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const SAMPLE_ORG = join(ROOT, "examples", "org");

/** Resolves to `{address, unix, http, stop}` once the server is ready. Always await `stop()`. */
export async function serve(...args) {
  const folder = mkdtempSync(join(tmpdir(), "grantd-"));
  const unix = `unix:${folder}/grantd.sock`;
  const listeners = ["--listen", "127.0.0.1:0", "--listen", unix, "--http", "127.0.0.1:0"];
  const options = { stdio: ["ignore", "ignore", "pipe"], timeout: 300_000, killSignal: "SIGKILL" };
  const child = spawn(process.env.GRANTD, ["serve", ...listeners, ...args], options);
  const closed = once(child, "close").finally(() => rmSync(folder, { recursive: true }));
  let log = "";
  await new Promise((resolve, reject) => {
    child.stderr.on("data", (text) => (log += text).includes(": ready ") && resolve());
    closed.then(() => reject(new Error(`the server exited:\n${log}`)), reject);
  });
  const bound = (protocol) => log.match(`serving ${protocol} on (\\S+)`)[1];
  const stop = () => (child.kill("SIGKILL"), closed);
  return { address: bound("gRPC"), unix, http: bound("HTTP"), stop };
}
