import { KnownGoodError, type Page, parseDigest, parsePackageName, slicesOf } from "../../domain/index.ts";
import { diffPackages, type Reads, unlessMissing } from "../index.ts";
import { at, type Transport } from "./transport.ts";

export function remoteReads(server: Transport): Reads {
  const get = <Result>(path: string, query?: object): Promise<Result> => server.json("GET", path, { query });
  const all = async <Item>(path: string, query?: object): Promise<Item[]> => (await get<Page<Item>>(path, query)).items;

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
  const file = (hash: string): string => at`/v1/files/${parseDigest(hash).hex}`;
  const packageAt = (name: string): string => at`/v1/packages/${parsePackageName(name).full}`;
  const packageFiles: Reads["packages"]["files"] = async (name, page) => get(`${packageAt(name)}/files`, page);

  return {
    lookup: (queries) =>
      inBatches(
        queries,
        5000,
        async (some) =>
          (await server.json<{ answers: never[] }>("POST", "/v1/lookups", { json: { queries: some } })).answers,
      ),
    verdicts: (hashes) =>
      inBatches(
        hashes,
        100_000,
        async (some) =>
          (await server.json<{ verdicts: never[] }>("POST", "/v1/verdicts", { json: { hashes: some } })).verdicts,
      ),
    files: {
      show: async (hash) => unlessMissing(get(file(hash))),
      packages: async (hash, page) => get(`${file(hash)}/packages`, page),
      origins: async (hash, page) => get(`${file(hash)}/origins`, page),
      sources: async (hash, page) => get(`${file(hash)}/sources`, page),
      search: (query) => get("/v1/files", query),
    },
    packages: {
      list: (page) => get("/v1/packages", page),
      show: async (name) => unlessMissing(get(packageAt(name))),
      files: packageFiles,
      search: (query) => get("/v1/packages", { ...query, match: query?.match ?? "" }),
      diff: (before, after) => diffPackages(packageFiles, before, after),
    },
    vendors: {
      list: (page) => get("/v1/vendors", page),
      families: (vendor, page) => get(at`/v1/vendors/${vendor}/families`, page),
    },
    sets: {
      list: (page) => get("/v1/sets", page),
      show: (name) => unlessMissing(get(at`/v1/sets/${name}`)),
      files: (name, page) => get(at`/v1/sets/${name}/files`, page),
    },
    categories: {
      list: (options) => all("/v1/categories", options),
      views: (options) => all("/v1/views", options),
      of: (batch) => server.json("POST", "/v1/categorize", { json: batch }),
    },
    conflicts: (page) => get("/v1/conflicts", page),
    stats: () => get("/v1/stats"),
  };
}
