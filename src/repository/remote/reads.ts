import { KnownGoodError, parseDigest, parsePackageName, slicesOf } from "../../domain/index.ts";
import { diffPackages, type Reads, unlessMissing } from "../index.ts";
import type { Transport } from "./transport.ts";

export function remoteReads(server: Transport): Reads {
  async function inBatches<Input, Output>(
    inputs: readonly Input[],
    size: number,
    ask: (some: Input[]) => Promise<Output[]>,
  ): Promise<Output[]> {
    const outputs: Output[][] = [];
    for (const some of slicesOf(inputs, size)) {
      const answers = await ask(some);
      if (answers?.length !== some.length)
        throw new KnownGoodError("SERVER_UNAVAILABLE", "the server did not answer each question once");
      outputs.push(answers);
    }
    return outputs.flat();
  }
  const file = (hash: string) => ({ hash: parseDigest(hash).hex });
  const packageNamed = (name: string) => ({ name: parsePackageName(name).full });
  const packageFiles: Reads["packages"]["files"] = async (name, query) =>
    server.json("GET /v1/packages/{name}/files", { params: packageNamed(name), query });

  return {
    lookup: (all) =>
      inBatches(all, 5000, async (queries) => (await server.json("POST /v1/lookups", { json: { queries } })).answers),
    verdicts: (all) =>
      inBatches(
        all,
        100_000,
        async (hashes) => (await server.json("POST /v1/verdicts", { json: { hashes } })).verdicts,
      ),
    files: {
      show: async (hash) => unlessMissing(server.json("GET /v1/files/{hash}", { params: file(hash) })),
      packages: async (hash, query) => server.json("GET /v1/files/{hash}/packages", { params: file(hash), query }),
      origins: async (hash, query) => server.json("GET /v1/files/{hash}/origins", { params: file(hash), query }),
      sources: async (hash, query) => server.json("GET /v1/files/{hash}/sources", { params: file(hash), query }),
      search: (query) => server.json("GET /v1/files", { query }),
    },
    packages: {
      list: (query) => server.json("GET /v1/packages", { query }),
      show: async (name) => unlessMissing(server.json("GET /v1/packages/{name}", { params: packageNamed(name) })),
      files: packageFiles,
      entries: async (name, query) =>
        server.json("GET /v1/packages/{name}/entries", { params: packageNamed(name), query }),
      search: (query) => server.json("GET /v1/packages", { query: { ...query, match: query?.match ?? "" } }),
      diff: (before, after) => diffPackages(packageFiles, before, after),
    },
    vendors: {
      list: (query) => server.json("GET /v1/vendors", { query }),
      families: (name, query) => server.json("GET /v1/vendors/{name}/families", { params: { name }, query }),
    },
    sets: {
      list: (query) => server.json("GET /v1/sets", { query }),
      show: (name) => unlessMissing(server.json("GET /v1/sets/{name}", { params: { name } })),
      files: (name, query) => server.json("GET /v1/sets/{name}/files", { params: { name }, query }),
    },
    categories: {
      list: async (query) => (await server.json("GET /v1/categories", { query })).items,
      views: async (query) => (await server.json("GET /v1/views", { query })).items,
      of: (json) => server.json("POST /v1/categorize", { json }),
    },
    conflicts: (query) => server.json("GET /v1/conflicts", { query }),
    stats: () => server.json("GET /v1/stats"),
  };
}
