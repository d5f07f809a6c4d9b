// Does for TypeScript what overhead.py does: overhead.js PROTO_FOLDER ADDRESS SECONDS

import * as grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import { Client } from "grantd";

const USER = "ana@example.com";
const [protos, address, seconds] = process.argv.slice(2);

const definition = loadSync("grantd/v1/authorization.proto", { includeDirs: [protos] });
const Stub = grpc.makeClientConstructor(definition["grantd.v1.AuthorizationService"] as grpc.ServiceDefinition, "");
const stub = new Stub(address, grpc.credentials.createInsecure());
const client = new Client({ address });

function throughStub(options: grpc.CallOptions): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const request = { user: USER, object: "Account", access: 3 };
    stub.CheckObject(request, options, (error: Error | null, answer: { allowed: boolean }) =>
      error ? reject(error) : resolve(answer.allowed),
    );
  });
}

const ways: Record<string, () => Promise<boolean>> = {
  stub: () => throughStub({}),
  "stub with a deadline": () => throughStub({ deadline: Date.now() + 1000 }),
  client: () => client.can(USER, "edit", "Account"),
};

async function medians(duration: number): Promise<Record<string, number>> {
  const times = Object.entries(ways).map(([name, call]) => ({ name, call, samples: [] as number[] }));
  const end = performance.now() + duration * 1000;
  while (performance.now() < end) {
    for (const { call, samples } of times) {
      const start = performance.now();
      if (!(await call())) throw new Error("the check was denied");
      samples.push((performance.now() - start) * 1000);
    }
  }
  return Object.fromEntries(
    times.map(({ name, samples }) => [name, samples.sort((a, b) => a - b)[samples.length >> 1]]),
  );
}

// The first run lets the JIT compiler finish.
await medians(5);
console.log(JSON.stringify(await medians(Number(seconds))));
