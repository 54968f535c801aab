import { mkdir, readFile, rename, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Driver } from "unstorage";
import { type Config, placesOf } from "../../config/index.ts";
import {
  KnownGoodError,
  type Log,
  lazily,
  messageOf,
  oneAtATime,
  pause,
  quoted,
  systemCode,
  systemError,
} from "../../domain/index.ts";
import { fromRecords, LiveDigestIndex, type LookupProvider } from "../../features/lookup/index.ts";
import { type OramaProvider, sqlProvider, type TagQueryProvider } from "../../features/search/index.ts";
import type { Backend, Port } from "../../repository/index.ts";
import type { Catalog, CatalogCache, LogPosition } from "../../storage/catalog/index.ts";
import { isLocal } from "../../storage/store/drivers.ts";
import type { Extensions } from "./extensions.ts";

type Choices = Record<Port, string>;
type Closable = { close?(): unknown };

/**
 * The parts that an admin can switch while the server runs. Each switch is one assignment, and the catalog answers
 * while the new part loads, so no request fails. Until `start`, the catalog answers everything.
 */
export class Backends {
  digestIndex: LiveDigestIndex | undefined;
  tagIndex: OramaProvider | undefined;
  cache: CatalogCache | undefined;
  lookup: LookupProvider;
  started = false;
  #tagQuery: TagQueryProvider | undefined;
  readonly #sql: TagQueryProvider;
  readonly #choices: Choices;
  /** The extensions in use. */
  readonly #own: Partial<Record<Port, Closable>> = {};
  readonly #inTurn = oneAtATime();
  readonly #file: string;

  constructor(
    private readonly config: Config,
    /** Without the cache, and with it. */
    private readonly catalogs: { direct: Catalog; cached: Catalog },
    private readonly options: { extensions: Extensions; log: Log; savesSnapshots: boolean },
  ) {
    this.lookup = catalogs.direct;
    this.#sql = sqlProvider(catalogs.direct);
    // A local file or replica answers about as fast as a cache would.
    const caches = config.cache.enabled ?? !(isLocal(placesOf(config).catalog) || config.replica);
    this.#choices = { lookup: "index", tagQuery: "orama", cache: caches ? "lirs" : "off" };
    this.#file = join(config.data, config.readonly ? "backends.readonly.json" : "backends.json");
  }

  readonly tagQuery: TagQueryProvider = {
    tagSets: (expression) => (this.#tagQuery ?? this.#sql).tagSets(expression),
    // Only Orama forgives typos, so a command that searches by text builds it for the occasion.
    packagesNamed: async (text) => (this.#tagQuery ?? (await this.#orama())).packagesNamed(text),
  };

  list(): Backend[] {
    const builtIn = { lookup: ["index", "cached", "direct"], tagQuery: ["orama", "sql"], cache: ["lirs", "off"] };
    return (["lookup", "tagQuery", "cache"] as const).map((port) => ({
      port,
      selected: this.#choices[port],
      available: [...builtIn[port], ...Object.keys(this.options.extensions[port] ?? {})],
    }));
  }

  readonly start = lazily(() =>
    this.#inTurn(async () => {
      const saved = await this.#saved();
      for (const { port, selected, available } of this.list()) {
        const name = saved[port] ?? selected;
        if (!available.includes(name))
          this.options.log("warn", "a selected back end is not there any more", { port, name });
        await this.#switch(port, available.includes(name) ? name : selected);
      }
      this.started = true;
    }),
  );

  /** The choice outlasts a restart. */
  async select(port: string, name: string): Promise<Backend> {
    const backend = this.list().find((one) => one.port === port);
    if (!backend)
      throw new KnownGoodError(
        "NOT_FOUND",
        `there is no port ${quoted(port)}; the ports are lookup, tagQuery and cache`,
      );
    if (!backend.available.includes(name))
      throw new KnownGoodError(
        "BAD_REQUEST",
        `${port} has no back end ${quoted(name)}; it has ${backend.available.join(", ")}`,
      );
    await this.start();
    await this.#inTurn(async () => {
      await this.#switch(backend.port, name);
      try {
        await mkdir(this.config.data, { recursive: true });
        await writeFile(`${this.#file}.next`, JSON.stringify({ ...(await this.#saved()), [port]: name }), {
          flush: true,
        });
        await rename(`${this.#file}.next`, this.#file);
      } catch (error) {
        throw systemError(error, "INTERNAL", `it is switched, but cannot be saved in ${this.#file}`);
      }
    });
    return { ...backend, selected: name };
  }

  /** `flush` runs while the digest index still holds its marks of requests. */
  close(flush: () => Promise<void>): Promise<void> {
    return this.#inTurn(async () => {
      if (this.digestIndex?.status.state === "catching-up") await Promise.race([this.digestIndex.sync(), pause(1000)]);
      await flush();
      await Promise.all([this.digestIndex?.close(), this.tagIndex?.close(), this.cache?.close()]);
      await Promise.all(Object.values(this.#own).map((own) => own?.close?.()));
    });
  }

  async #saved(): Promise<Partial<Choices>> {
    try {
      return { ...JSON.parse(await readFile(this.#file, "utf8")) };
    } catch (error) {
      if (systemCode(error) !== "ENOENT")
        this.options.log("warn", "ignoring the saved choice of back ends", { cause: messageOf(error) });
      return {};
    }
  }

  async #switch(port: Port, name: string): Promise<void> {
    const { direct, cached } = this.catalogs;
    const { extensions } = this.options;
    // First, so that an extension that cannot start leaves all as it was.
    const own = extensions[port]?.[name]?.(direct);
    const retired = this.#own[port];
    let old: { close(): Promise<void> } | undefined;
    if (port === "lookup") {
      const index = name === "index" ? (this.digestIndex ?? (await this.#newDigestIndex())) : undefined;
      this.lookup = (own as LookupProvider | undefined) ?? (name === "cached" ? fromRecords(cached) : direct);
      old = index ? undefined : this.digestIndex;
      this.digestIndex = index;
    } else if (port === "tagQuery") {
      this.#tagQuery = (own as TagQueryProvider | undefined) ?? (name === "orama" ? await this.#orama() : this.#sql);
      if (name !== "orama") {
        old = this.tagIndex;
        this.tagIndex = undefined;
      }
    } else {
      old = this.cache;
      this.cache = undefined;
      await old?.close();
      old = undefined;
      if (name !== "off")
        this.cache = await (await import("./cache.ts")).cacheOf(
          this.config,
          direct,
          own as Driver | undefined,
          this.options.log,
        );
    }
    this.#choices[port] = name;
    this.#own[port] = port === "cache" ? undefined : (own as Closable | undefined);
    await Promise.all([old?.close(), retired?.close?.()]);
  }

  async #newDigestIndex(): Promise<LiveDigestIndex> {
    const { indexFilesAt } = await import("../../storage/digest-index/snapshot.ts");
    const files = await indexFilesAt<LogPosition>(join(placesOf(this.config).indexes, "digests.snapshot"));
    return new LiveDigestIndex(this.catalogs.direct, files, this.config.indexMemoryMb * 2 ** 20, this.options.log);
  }

  async #orama(): Promise<OramaProvider> {
    const [{ OramaProvider }, { jsonSnapshotAt }] = await Promise.all([
      import("../../features/search/orama-provider.ts"),
      import("../../features/search/snapshot.ts"),
    ]);
    const path = join(placesOf(this.config).indexes, "tags.snapshot");
    this.tagIndex ??= new OramaProvider(
      this.catalogs.direct,
      this.#sql,
      this.options.savesSnapshots ? jsonSnapshotAt(path) : undefined,
      this.options.log,
    );
    return this.tagIndex;
  }
}
