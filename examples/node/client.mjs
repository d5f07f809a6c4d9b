// A client for grantd, made from its .proto files.

import { fileURLToPath } from "node:url";
import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";

const definition = protoLoader.loadSync("grantd/v1/authorization.proto", {
  includeDirs: [fileURLToPath(new URL("../../proto", import.meta.url))],
  enums: String,
  longs: Number,
  defaults: true,
});
const { AuthorizationService } = grpc.loadPackageDefinition(definition).grantd.v1;

/** `address` is HOST:PORT or unix:PATH. Make one client and share it. */
export function connect(address) {
  return new AuthorizationService(address, grpc.credentials.createInsecure());
}

/** Makes a unary call. A rejection means that there is no answer: deny. */
export function call(client, method, request) {
  return new Promise((resolve, reject) => {
    client[method](request, { deadline: Date.now() + 5000 }, (error, answer) => (error ? reject(error) : resolve(answer)));
  });
}
