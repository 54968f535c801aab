import { parseDigest } from "../../domain/index.ts";
import type { Inspecting, SimilarOptions } from "../../features/inspect/index.ts";
import type { Transport } from "./transport.ts";

export function remoteInspecting(server: Transport): Inspecting {
  const sending = ({ signal, ...query }: SimilarOptions = {}) => ({ query, signal, slow: true });
  return {
    inspectHash: async (hash, options) => ({
      ...(await server.json("GET /v1/files/{hash}/inspection", {
        params: { hash: parseDigest(hash).hex },
        ...sending(options),
      })),
      query: hash,
    }),
    similar: (tlsh, options) => server.json("GET /v1/similar/{tlsh}", { params: { tlsh }, ...sending(options) }),
    signatureRoots: async () => (await server.json("GET /v1/signature-roots")).items,
  };
}
