import { cautionOf, nameKey, verdictOf } from "../../../domain/index.ts";
import type { Catalog } from "../catalog.ts";
import type { Origin } from "../read/origins.ts";
import type { CatalogCache, Kind } from "./cache.ts";
import type { detailParts } from "./stale-keys.ts";

/** The catalog with its frequent reads going through whichever cache is switched on at the moment. */
export function cachedCatalog(inner: Catalog, current: () => CatalogCache | undefined): Catalog {
  const read = <Value>(kind: Kind<Value>, keys: readonly string[]): Promise<(Value | undefined)[]> =>
    current()?.read(kind, keys) ?? kind.load([...keys]);

  function details<Region extends keyof typeof detailParts, Value>(
    region: Region,
    part: (typeof detailParts)[Region][number],
    ids: readonly number[],
    load: (ids: number[]) => Promise<(Value | undefined)[]>,
  ): Promise<(Value | undefined)[]> {
    const kind = { region, load: (keys: string[]) => load(keys.map((key) => Number(key.slice(part.length + 1)))) };
    return read(
      kind,
      ids.map((id) => `${part}:${id}`),
    );
  }

  const originKind: Kind<Origin> = {
    region: "package-information",
    async load(keys) {
      const found = await inner.originsWithParents(keys.map(Number));
      return keys.map((key) => found.get(Number(key)));
    },
  };
  const cached: Partial<Catalog> = {
    async recordsOf(digests, options) {
      if (options?.withPath) return inner.recordsOf(digests, options);
      const load = async (keys: string[]) =>
        (await inner.recordsOf(keys)).map((records) => (records.length > 0 ? records : undefined));
      return (await read({ region: "file-information", unknown: "unknown-hashes", load }, digests)).map(
        (records) => records ?? [],
      );
    },
    async originsWithParents(ids) {
      const found = new Map<number, Origin>();
      for (let wanted = [...new Set(ids)]; wanted.length > 0; ) {
        const origins = (await read(originKind, wanted.map(String))).filter((origin) => origin !== undefined);
        for (const origin of origins) found.set(origin.id, origin);
        wanted = [...new Set(origins.map(({ parentId }) => parentId))].filter((id) => id !== 0 && !found.has(id));
      }
      return found;
    },
    async originNamed(kind, name) {
      if (kind !== "package") return inner.originNamed(kind, name);
      const load = async () => [(await inner.originNamed(kind, name))?.id];
      const [id] = await read({ region: "package-names", unknown: "unknown-names", load }, [nameKey(name)]);
      return id === undefined
        ? undefined
        : ((await read(originKind, [String(id)]))[0] ?? inner.originNamed(kind, name));
    },
    async fileFacts(ids) {
      const load = async (missing: number[]) => {
        const found = new Map((await inner.fileFacts(missing)).map((facts) => [facts.id, facts]));
        return missing.map((id) => found.get(id));
      };
      return (await details("file-details", "facts", ids, load)).filter((facts) => facts !== undefined);
    },
    async metadataOf(subject, ids) {
      if (subject !== "file" && subject !== "origin") return inner.metadataOf(subject, ids);
      const found = await details(subject === "file" ? "file-details" : "package-details", "metadata", ids, (missing) =>
        inner.metadataOf(subject, missing),
      );
      return found.map((metadata) => metadata ?? {});
    },
    async listMentions(fileId, request) {
      const load = async () => [await inner.listMentions(fileId, request)];
      const [page] = await (Object.keys(request).length > 0
        ? load()
        : details("file-details", "mentions", [fileId], load));
      return page ?? { items: [], next: null };
    },
    async packageFileOf(id) {
      const [held] = await details("package-details", "file", [id], async () => [
        { file: await inner.packageFileOf(id) },
      ]);
      return held?.file;
    },
    async verdictOfPackage(origin) {
      const file = await cached.packageFileOf?.(origin.id);
      const [records = []] = (await cached.recordsOf?.([file?.sha256 ?? ""])) ?? [];
      // Only a package whose own file is in doubt, or that came inside another, can differ from its tags.
      const isPlain =
        origin.parentId === 0 && records.every(({ tags = [] }) => cautionOf(verdictOf(tags)) <= cautionOf("known"));
      return isPlain ? verdictOf(origin.tags) : inner.verdictOfPackage(origin);
    },
    async packageFileNames(ids) {
      const names = await details("package-details", "file-name", ids, async (missing) => {
        const found = await inner.packageFileNames(missing);
        return missing.map((id) => found.get(id) ?? "");
      });
      return new Map(ids.flatMap((id, at) => (names[at] ? [[id, names[at]] as const] : [])));
    },
  };
  const whileOn = Object.entries(cached).map(([name, method]) => [
    name,
    (...args: never[]) =>
      ((current() ? method : inner[name as keyof Catalog]) as (...given: never[]) => unknown)(...args),
  ]);
  return { ...inner, ...Object.fromEntries(whileOn) };
}
