// Runs the real grantd in a test, on a few lines of YAML.

import { spawn } from "node:child_process";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Client } from "./client.js";

const START_MILLISECONDS = 60_000;

export interface TestServer {
  address: string;
  /** Ends the server, and gives the clients their own address back. */
  stop: () => Promise<void>;
}

/**
 * Serves YAML text, or the files at `from`. `clients` call this server until it stops.
 *
 * The binary is GRANTD_BINARY, or `grantd` on the path.
 */
export async function serve(org: string | { from: string }, ...clients: Client[]): Promise<TestServer> {
  const folder = await mkdtemp(join(tmpdir(), "grantd-"));
  const from = typeof org === "string" ? join(folder, "org.yaml") : org.from;
  if (typeof org === "string") await writeFile(from, org);
  const address = `unix:${folder}/socket`;
  const flags = ["serve", "--from", from, "--listen", address, "--http", "127.0.0.1:0"];
  // The developer's own settings must not reach the test's server.
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("GRANTD_")));
  const child = spawn(process.env.GRANTD_BINARY || "grantd", flags, { env, stdio: ["ignore", "ignore", "pipe"] });

  let log = "";
  let running = true;
  child.stderr.on("data", (chunk: Buffer) => (log += chunk.toString()));
  child.on("error", (error) => (log += `${error.message}: put grantd on the path, or set GRANTD_BINARY`));
  const closed = new Promise((resolve) => child.on("close", resolve)).then(() => (running = false));

  const restores = clients.map((client) => client.connection.redirect(address));
  const stop = async (): Promise<void> => {
    for (const restore of restores.splice(0).reverse()) restore();
    child.kill("SIGKILL");
    await closed;
    await rm(folder, { recursive: true, force: true });
  };

  if (await becomesReady(address, () => running)) return { address, stop };
  await stop();
  throw new Error(`grantd did not start:\n${log}`);
}

async function becomesReady(address: string, running: () => boolean): Promise<boolean> {
  const client = new Client({ address });
  const deadline = performance.now() + START_MILLISECONDS;
  let ready = false;
  while (!ready && running() && performance.now() < deadline) {
    try {
      await client.waitReady(250);
      ready = true;
    } catch {
      // The loop goes on for as long as the server lives.
    }
  }
  client.close();
  return ready;
}
