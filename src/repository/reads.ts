import {
  KnownGoodError,
  nameKey,
  type Page,
  type PageRequest,
  parseDigest,
  parsePackageName,
  quoted,
  slicesOf,
  strongestOf,
  without,
} from "../domain/index.ts";
import {
  type Answer,
  type Answers,
  type Match,
  maxHashesPerRequest,
  type RequestLog,
  type Verdicts,
} from "../features/lookup/index.ts";
import type { Categories, Search } from "../features/search/index.ts";
import { type Catalog, type Mention, type Origin, pathWithin } from "../storage/catalog/index.ts";
import { diffPackages } from "./compare.ts";
import type { FileOrigin, PackageInfo, Reads, SetInfo } from "./types.ts";

export interface ReadServices {
  catalog: Catalog;
  answers: Answers;
  verdicts: Verdicts;
  requests: RequestLog;
  search: Search;
  categories: Categories;
}

const lookupsPerQuery = 5000;

export function readsOn({ catalog, answers, verdicts, requests, search, categories }: ReadServices): Reads {
  async function matchOf(hash: string): Promise<Match> {
    const { algorithm, hex } = parseDigest(hash);
    return (await answers.match([{ [algorithm]: hex }]))[0] as Match;
  }

  async function recordIdOf(hash: string): Promise<number> {
    const [record] = (await matchOf(hash)).records;
    if (!record) throw new KnownGoodError("NOT_FOUND", `there is no record of ${hash.trim().toLowerCase()}`);
    return record.id;
  }

  const packageNamed = (name: string) => catalog.originNamed("package", parsePackageName(name).full);

  async function required(kind: string, name: string, found: Promise<Origin | undefined>): Promise<Origin> {
    const origin = await found;
    if (!origin) throw new KnownGoodError("NOT_FOUND", `there is no ${kind} ${quoted(name)}`);
    return origin;
  }

  async function originsOf(
    fileId: number,
    request: PageRequest & { packagesOnly?: boolean },
  ): Promise<Page<FileOrigin>> {
    const { items, next } = await catalog.listMentions(fileId, request);
    const origins = await catalog.originsWithParents(items.map(({ originId }) => originId));
    const fileNames = await catalog.packageFileNames([...origins.values()].map(({ rootId }) => rootId));
    return { items: items.flatMap((mention) => fileOrigin(mention, origins, fileNames) ?? []), next };
  }

  const packageFiles: Reads["packages"]["files"] = async (name, request = {}) =>
    catalog.listMembers(await required("package", name, packageNamed(name)), request);

  return {
    async lookup(queries) {
      const results = [];
      for (const some of slicesOf(queries, lookupsPerQuery)) results.push(await answers.lookup(some));
      return results.flat();
    },
    async verdicts(hashes) {
      const results = [];
      for (const some of slicesOf(hashes, maxHashesPerRequest)) results.push(await verdicts.many(some));
      return results.flat();
    },
    files: {
      async show(hash) {
        const match = await matchOf(hash);
        const id = match.records[0]?.id;
        if (id === undefined) return undefined;
        const [[answer], [facts], [metadata = {}], origins] = await Promise.all([
          answers.describe([match]),
          catalog.fileFacts([id]),
          catalog.metadataOf("file", [id]),
          originsOf(id, {}),
        ]);
        const { id: _, ...times } = facts as NonNullable<typeof facts>;
        return {
          ...(answer as Answer),
          ...times,
          categories: categories.of(match.tags),
          metadata,
          origins: origins.items,
        };
      },
      packages: async (hash, page) => originsOf(await recordIdOf(hash), { ...page, packagesOnly: true }),
      origins: async (hash, page = {}) => originsOf(await recordIdOf(hash), page),
      sources: async (hash, page = {}) => catalog.listSourcesOf(await recordIdOf(hash), page),
      search: (query = {}) => search.files(query),
    },
    packages: {
      list: async (page = {}) => mapPage(await catalog.listOrigins("package", page), packageInfo),
      async show(name) {
        const origin = await packageNamed(name);
        if (!origin) return undefined;
        requests.noteOrigin(origin.id);
        const [[metadata = {}], file, parents, verdict] = await Promise.all([
          catalog.metadataOf("origin", [origin.id]),
          catalog.packageFileOf(origin.id),
          catalog.originsWithParents(origin.parentId ? [origin.parentId] : []),
          catalog.verdictOfPackage(origin),
        ]);
        const purl = metadata.purl as string | undefined;
        const inside = parents.get(origin.parentId)?.name;
        return {
          ...packageInfo(origin),
          verdict,
          purl,
          inside,
          file,
          categories: categories.of(origin.tags),
          metadata,
        };
      },
      files: packageFiles,
      entries: async (name, page = {}) =>
        catalog.listEntries((await required("package", name, packageNamed(name))).id, page),
      search: async (query = {}) => mapPage(await search.packages(query), packageInfo),
      diff: (before, after) => diffPackages(packageFiles, before, after),
    },
    vendors: {
      list: (page = {}) => catalog.listGroups(page),
      async families(vendor, page = {}) {
        const families = await catalog.listGroups({ ...page, vendor });
        if (families.items.length > 0 || page.cursor) return families;
        throw new KnownGoodError("NOT_FOUND", `there is no vendor ${quoted(vendor)}`);
      },
    },
    sets: {
      list: async (page = {}) => mapPage(await catalog.listOrigins("set", page), setInfo),
      async show(name) {
        const origin = await catalog.originNamed("set", name);
        return origin && { ...setInfo(origin), metadata: (await catalog.metadataOf("origin", [origin.id]))[0] ?? {} };
      },
      files: async (name, page = {}) =>
        catalog.listMembers(await required("hash set", name, catalog.originNamed("set", name)), page),
    },
    categories: {
      list: async (options) => categories.list(options),
      views: async (options) => categories.views(options),
      async of({ hashes = [], packages = [] }) {
        const matches = await answers.match(
          hashes.map(parseDigest).map(({ algorithm, hex }) => ({ [algorithm]: hex })),
        );
        const names = packages.map((name) => nameKey(parsePackageName(name).full));
        const found = await catalog.packagesNamed(names);
        const origins = new Map(found.map((origin) => [origin.formerNameKey, origin]));
        for (const origin of found) origins.set(nameKey(origin.name), origin);
        return {
          files: matches.map(({ records, tags }) => (records.length > 0 ? categories.of(tags) : null)),
          packages: names.map((name) => (origins.has(name) ? categories.of(origins.get(name)?.tags ?? []) : null)),
        };
      },
    },
    async conflicts(request = {}) {
      const { facets: _, ...page } = await search.files({ ...request, match: "clean infected" });
      const items = [];
      for (const file of page.items) {
        const { items: origins } = await originsOf(await recordIdOf(strongestOf(file)), { limit: 1000 });
        const giving = (tag: string): FileOrigin[] => origins.filter(({ tags }) => tags.includes(tag));
        items.push({ ...file, vouchedBy: giving("clean"), condemnedBy: giving("infected") });
      }
      return { ...page, items };
    },
    stats: () => catalog.stats(),
  };
}

function mapPage<Item, Mapped, Whole extends Page<Item>>(
  page: Whole & Page<Item>,
  map: (item: Item) => Mapped,
): Omit<Whole, "items"> & Page<Mapped> {
  return { ...page, items: page.items.map(map) };
}

function setInfo({ name, tags, memberCount, firstSeen, lastProcessed }: Origin): SetInfo {
  return { name, tags, memberCount, firstSeen, lastProcessed };
}

function packageInfo(origin: Origin): PackageInfo {
  const { name, displayName = name, problem, lastRequested } = origin;
  const [vendor = "", product, version] = name.split(":");
  return {
    ...setInfo(origin),
    displayName,
    vendor,
    family: `${vendor}:${product}`,
    version,
    complete: !problem,
    problem,
    lastRequested,
  };
}

/** Undefined if the origin was removed between the two reads. */
function fileOrigin(
  mention: Mention,
  origins: Map<number, Origin>,
  fileNames: Map<number, string>,
): FileOrigin | undefined {
  const origin = origins.get(mention.originId);
  if (!origin) return undefined;
  const isPackageFile = mention.position === 0 || undefined;
  const outermost = isPackageFile && origin.parentId === 0 ? undefined : fileNames.get(origin.rootId);
  return {
    kind: origin.kind,
    name: origin.name,
    path: isPackageFile ? undefined : pathWithin(origin, mention.path) || undefined,
    fullPath: outermost ? `${outermost}!${mention.path}` : mention.path || undefined,
    isPackageFile,
    inside: origins.get(origin.parentId)?.name,
    tags: without(mention.tags, mention.muted ? ["clean"] : []),
    insideBad: mention.muted || undefined,
    withheld: mention.withheld.length > 0 ? mention.withheld : undefined,
  };
}
