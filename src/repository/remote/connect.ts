import { availableParallelism, tmpdir } from "node:os";
import type { Config } from "../../config/index.ts";
import {
  type Digests,
  KnownGoodError,
  parseDigest,
  parseMetadata,
  parsePackageName,
  quoted,
  refuseUnknownOptions,
  streamOf,
} from "../../domain/index.ts";
import { Scanner } from "../../features/scan/index.ts";
import type { ExportResult } from "../../features/sets/index.ts";
import type { UpstreamStore } from "../../features/upstreams/index.ts";
import { hashingWith } from "../../runtime/hashing/index.ts";
import {
  type Basis,
  checkPaths,
  looksLikeDigest,
  type Repository,
  refusingUnknownOptions,
  repositoryOptions,
  type Write,
  withClientSide,
  withReport,
  writeWhole,
} from "../index.ts";
import { remoteHarvesting } from "./harvesting.ts";
import { remoteInspecting } from "./inspecting.ts";
import { remoteReads } from "./reads.ts";
import { Transport } from "./transport.ts";

export interface ConnectOptions extends Partial<Pick<Config, "hashEngine" | "threads" | "examineRules">> {
  key?: string;
  /** For `add` of URLs, which are downloaded by the client. */
  fetch?: Partial<Config["fetch"]>;
}

/** The same methods as `open` gives, over HTTP. Nothing is sent until one is called. */
export function connect(url: string, options: ConnectOptions = {}): Repository {
  const { hashEngine = "auto", threads = availableParallelism() } = options;
  refuseUnknownOptions(options, ["key", "fetch", "hashEngine", "threads", "examineRules"], "connect");
  return connectWith(url, options, new Scanner({ hashEngine, threads }));
}

export function connectWith(url: string, options: ConnectOptions, scanner: Scanner): Repository {
  const server = new Transport(url, options.key);
  const reads = remoteReads(server);
  const scratchFolder = tmpdir();
  const downloads = { ...options.fetch, allowedHosts: undefined, scratchFolder };
  const file = (target: string) => ({ hash: parseDigest(target).hex });
  const packageNamed = (target: string) => ({ name: parsePackageName(target).full });
  const close = async (): Promise<void> => scanner.close();

  async function* received(response: Response, expected?: Digests): AsyncGenerator<Uint8Array> {
    const hasher = await hashingWith(options.hashEngine ?? "auto").one("sha256");
    const reader = (response.body ?? new Blob().stream()).getReader();
    let heldBack: Uint8Array | undefined;
    try {
      for (;;) {
        const { value } = await server.reaching(undefined, () => reader.read());
        if (!value) break;
        if (expected) hasher.update(value);
        if (heldBack) yield heldBack;
        heldBack = value;
      }
    } finally {
      await Promise.allSettled([reader.cancel()]);
    }
    if (expected && hasher.finish() !== expected.sha256)
      throw new KnownGoodError("CORRUPT_CONTENT", `the bytes that came are not ${expected.sha256}`);
    if (heldBack) yield heldBack;
  }

  const changeTags: Repository["changeTags"] = async (target, json, query) => {
    const sending = { json, query, slow: true };
    const { verdictChanges, notes, ...tagged } = looksLikeDigest(target)
      ? await server.json("POST /v1/files/{hash}/tags", { ...sending, params: file(target) })
      : await server.json("POST /v1/packages/{name}/tags", { ...sending, params: packageNamed(target) });
    return { subject: "firstSeen" in tagged ? tagged : undefined, verdictChanges, notes };
  };

  const operations: Basis = {
    ...reads,
    ...remoteHarvesting(server),
    ...remoteInspecting(server),
    async add(places, addOptions = {}) {
      const [{ addPlaces }, { remoteDestination }] = await Promise.all([
        import("../../features/ingest/index.ts"),
        import("./destination.ts"),
      ]);
      const destination = remoteDestination(server, reads, scanner, scratchFolder);
      return addPlaces([places].flat(), addOptions, { destination, downloads, own: scanner.own });
    },
    check: (paths, checkOptions) => checkPaths(scanner, reads, paths, checkOptions),
    learnEntries: async (name) =>
      (await server.json("POST /v1/packages/{name}/entries", { params: packageNamed(name), slow: true })).recorded,
    async get(hash, range) {
      const { algorithm, hex } = parseDigest(hash);
      const headers = range && { range: `bytes=${range.start}-${range.end - 1}` };
      const response = await server.send("GET /v1/files/{hash}/content", {
        params: { hash: hex },
        headers,
        slow: true,
      });
      const sha256 = algorithm === "sha256" ? hex : response.headers.get("etag")?.replaceAll('"', "");
      return streamOf(received(response, range ? undefined : { sha256 }));
    },
    changeTags,
    tag: async (...args) => withReport(await changeTags(...args)),
    async annotate(target, given) {
      const json = Object.fromEntries(
        Object.entries(given).map(([name, value]) => [
          name,
          value === null ? null : parseMetadata({ [name]: value })[name],
        ]),
      );
      return looksLikeDigest(target)
        ? server.json("PATCH /v1/files/{hash}/metadata", { params: file(target), json, slow: true })
        : server.json("PATCH /v1/packages/{name}/metadata", { params: packageNamed(target), json, slow: true });
    },
    async remove(name, { kind, dryRun } = {}) {
      const isSet = kind ? kind === "set" : (await reads.sets.show(name)) !== undefined;
      const namesake = isSet && !kind ? await reads.packages.show(name).catch(() => undefined) : undefined;
      if (namesake && !namesake.inside) {
        throw new KnownGoodError(
          "AMBIGUOUS",
          `${quoted(name)} names both a package and a hash set; say which with --kind`,
        );
      }
      const route = isSet ? "DELETE /v1/sets/{name}" : "DELETE /v1/packages/{name}";
      return server.json(route, { params: { name }, query: { dryRun }, slow: true });
    },
    import: async (source, importOptions = {}) =>
      (await import("./sets.ts")).remoteImport(server, source, importOptions, scratchFolder),
    async export(output, { format, signal, ...query }) {
      const produce = async (write: Write): Promise<ExportResult> => {
        const response = await server.send("GET /v1/export", {
          query: { ...query, as: format },
          signal,
          slow: true,
        });
        const counts = response.headers.get("knowngood-export");
        if (!counts) throw new KnownGoodError("SERVER_UNAVAILABLE", "the server did not answer with an export");
        for await (const chunk of received(response)) await write(chunk);
        return JSON.parse(counts);
      };
      return typeof output === "string" ? writeWhole(output, produce) : produce(output);
    },
    keys: {
      create: (json) => server.json("POST /v1/keys", { json, slow: true }),
      list: async () => (await server.json("GET /v1/keys")).items,
      // Only the id goes into the URL, never a whole key.
      revoke: (idOrKey) =>
        server.json("DELETE /v1/keys/{id}", {
          params: { id: /^kg_(\w{8})_/.exec(idOrKey)?.[1] ?? idOrKey },
          slow: true,
        }),
    },
    users: {
      add: ({ name, ...json }) => server.json("PUT /v1/users/{name}", { params: { name }, json, slow: true }),
      list: async () => (await server.json("GET /v1/users")).items,
      remove: (name) => server.json("DELETE /v1/users/{name}", { params: { name }, slow: true }),
    },
    verdictEvents: (query) => server.json("GET /v1/verdict-events", { query }),
    auditLog: (query) => server.json("GET /v1/audit", { query }),
  };
  const upstreams: UpstreamStore = {
    list: async () => (await server.json("GET /v1/upstreams")).items,
    put: ({ name, ...json }) => server.json("PUT /v1/upstreams/{name}", { params: { name }, json, slow: true }),
    remember: ({ name, addedAt, state }) =>
      server.json("PUT /v1/upstreams/{name}/state", { params: { name }, json: { addedAt, state }, slow: true }),
    remove: (name) => server.json("DELETE /v1/upstreams/{name}", { params: { name }, slow: true }),
  };
  const repository = withClientSide(operations, upstreams, { scanner, downloads, rules: options.examineRules });
  return refusingUnknownOptions({ ...repository, close, [Symbol.asyncDispose]: close }, repositoryOptions);
}
