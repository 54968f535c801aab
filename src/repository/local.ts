import {
  countBecoming,
  KnownGoodError,
  parseDigest,
  parseMetadata,
  parsePackageName,
  quoted,
  streamOf,
} from "../domain/index.ts";
import { Progress } from "../features/scan/index.ts";
import type { Upstream, UpstreamStore } from "../features/upstreams/index.ts";
import { type FileRecord, fullestOf, type Requester, soleRecord } from "../storage/catalog/index.ts";
import type { ContentKey } from "../storage/store/index.ts";
import { checkPaths } from "./check.ts";
import { type Basis, withClientSide } from "./client-side.ts";
import { harvestingOn } from "./harvesting.ts";
import { inspectingOn } from "./inspecting.ts";
import { type Write, writeWhole } from "./output-file.ts";
import { readsOn } from "./reads.ts";
import type { Services } from "./services.ts";
import { changeTags, looksLikeDigest, withReport } from "./tagging.ts";
import type { Removed, Repository } from "./types.ts";

export type Operations = Omit<Repository, "close" | typeof Symbol.asyncDispose>;

/** Every operation, on behalf of one caller. Roles are checked by the front that knows the caller. */
export function operationsOn(services: Services, by: Requester, baseUrl: string): Operations {
  const { catalog, keys } = services;
  const reads = readsOn(services);

  async function removable(name: string, kind?: Removed["kind"]) {
    const asSet = kind === "package" ? undefined : await catalog.originNamed("set", name);
    const asPackage =
      kind === "set"
        ? undefined
        : await catalog.originNamed("package", await catalog.presentName(packageNameOrText(name)));
    if (asSet && asPackage?.parentId === 0) {
      throw new KnownGoodError(
        "AMBIGUOUS",
        `${quoted(name)} names both a package and a hash set; say which with --kind`,
      );
    }
    const origin = asSet ?? asPackage;
    if (!origin) throw new KnownGoodError("NOT_FOUND", `there is no ${kind ?? "package or hash set"} ${quoted(name)}`);
    if (origin.parentId === 0) return origin;
    const root = (await catalog.originsWithParents([origin.rootId])).get(origin.rootId);
    throw new KnownGoodError(
      "CONFLICT",
      `${quoted(name)} came inside ${quoted(`${root?.name}`)}; remove that, or tag this one "unknown"`,
    );
  }

  const get: Basis["get"] = async (hash, range) => {
    const content = await storedContentOf(services, hash, by.curated);
    return streamOf(await (await services.store()).get(content, range));
  };

  const operations: Basis = {
    ...reads,
    ...inspectingOn(services, { ...reads, get }),
    ...harvestingOn(services, by, baseUrl),

    async add(places, options = {}) {
      const [{ addPlaces }, destination] = await Promise.all([
        import("../features/ingest/index.ts"),
        services.destination(),
      ]);
      return addPlaces([places].flat(), options, {
        destination,
        downloads: services.downloads,
        own: services.own,
        by: by.name,
      });
    },

    async *check(paths, options = {}) {
      const { progress = new Progress() } = options;
      try {
        yield* checkPaths(services.scanner, reads, paths, { ...options, progress });
      } finally {
        // The data folder lies inside what was checked, which must not be written to.
        if (progress.skipped.own > 0) services.requests.discard();
      }
    },

    async learnEntries(name) {
      const origin = await catalog.originNamed("package", parsePackageName(name).full);
      if (!origin) throw new KnownGoodError("NOT_FOUND", `there is no package ${quoted(name)}`);
      const destination = await services.destination();
      return (await destination.hasEntries(origin.name)) || destination.learnEntries(origin.id);
    },

    get,

    changeTags: (...args) => changeTags({ catalog, reads, by }, ...args),
    tag: async (...args) => withReport(await changeTags({ catalog, reads, by }, ...args)),

    async annotate(target, given) {
      const entries = Object.entries(given);
      const change = {
        ...Object.fromEntries(entries.filter(([, value]) => value === null) as [string, null][]),
        ...parseMetadata(Object.fromEntries(entries.filter(([, value]) => value !== null))),
      };
      const subject = looksLikeDigest(target) ? "file" : "origin";
      const found =
        subject === "file"
          ? await recordOf(services, target)
          : await catalog.originNamed("package", parsePackageName(target).full);
      if (!found) throw new KnownGoodError("NOT_FOUND", `there is no record of ${quoted(target)}`);
      await catalog.annotate(subject, found.id, change);
      return (await catalog.metadataOf(subject, [found.id]))[0] ?? {};
    },

    async remove(name, { kind, dryRun } = {}) {
      const origin = await removable(name, kind);
      const verdictChanges = await catalog.withdrawOrigin(origin, by.name, { dryRun });
      if (!verdictChanges) throw new KnownGoodError("NOT_FOUND", `${quoted(name)} was removed meanwhile`);
      const forgotten = countBecoming("unknown", verdictChanges);
      return {
        kind: origin.kind as Removed["kind"],
        name: origin.name,
        members: origin.memberCount,
        forgotten,
        verdictChanges,
      };
    },

    async import(source, options = {}) {
      services.assertWritable();
      const [sets, { openHashList }] = await Promise.all([
        import("../features/sets/index.ts"),
        import("../formats/hashlists/index.ts"),
      ]);
      sets.checkedImport(options);
      await using list = await openHashList(source, sets.listOptionsOf(options, services.downloads.scratchFolder));
      return await sets.importList(catalog, list, sets.targetOfList(source, list, options.name), options, by.name);
    },

    async export(output, request) {
      const { exportSet } = await import("../features/sets/index.ts");
      const produce = (write: Write) => exportSet(services, request, write);
      return typeof output === "string" ? writeWhole(output, produce) : produce(output);
    },

    keys: {
      create: (options) => keys.create(options, by.name),
      list: () => keys.list(),
      revoke: (id) => keys.revoke(id, by.name),
    },
    users: {
      add: async (user) => (await services.users()).add(user, by.name),
      list: () => catalog.listUsers(),
      remove: async (name) => (await services.users()).remove(name, by.name),
    },
    auditLog: (page = {}) => catalog.listAudit(page),
    verdictEvents: (request = {}) => catalog.listEvents(request),
  };
  const upstreams: UpstreamStore = {
    list: () => catalog.listUpstreams() as Promise<Upstream[]>,
    put: (upstream) => catalog.putUpstream(upstream, by.name),
    remove: (name) => catalog.removeUpstream(name, by.name),
    remember: (upstream) => catalog.rememberUpstream(upstream),
  };
  const { scanner, config, requests } = services;
  return withClientSide(operations, upstreams, {
    scanner,
    downloads: services.downloads,
    rules: config.examineRules,
    onOwnData: () => requests.discard(),
  });
}

async function recordOf({ catalog }: Services, hash: string): Promise<FileRecord | undefined> {
  const digest = parseDigest(hash);
  const [records = []] = await catalog.recordsOf([digest.hex]);
  return digest.algorithm === "sha256" ? fullestOf(records) : soleRecord(digest, records);
}

/** Uploaded bytes that no origin speaks of yet are given only to the workers of jobs, for whom `unvouched` is set. */
export async function storedContentOf(
  services: Services,
  hash: string,
  unvouched = false,
): Promise<ContentKey & { size: number }> {
  const { hex } = parseDigest(hash);
  const record = await recordOf(services, hash);
  const [content] =
    record || unvouched ? await services.catalog.storedContents([record?.sha256 ?? hex], { keptOnly: true }) : [];
  if (content) return content;
  if (record) throw new KnownGoodError("NO_CONTENT", `${hex} is known, but its bytes are not stored`);
  throw new KnownGoodError("NOT_FOUND", `there is no record of ${hex}`);
}

function packageNameOrText(name: string): string {
  try {
    return parsePackageName(name).full;
  } catch {
    return name;
  }
}
