import { existsSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Config, placesOf, readToml } from "../../config/index.ts";
import { jsonLog, KnownGoodError, lazily, messageOf } from "../../domain/index.ts";
import { Keys } from "../../features/access/index.ts";
import { Answers, RequestLog, Verdicts } from "../../features/lookup/index.ts";
import { Scanner } from "../../features/scan/index.ts";
import { Categories, Search } from "../../features/search/index.ts";
import type { Upkeep } from "../../features/upkeep/index.ts";
import type { Readiness, Services } from "../../repository/index.ts";
import { cachedCatalog, catalogOn, type Database } from "../../storage/catalog/index.ts";
import { thisProcess } from "../../storage/store/processes.ts";
import { Backends } from "./backends.ts";
import { backgroundOf } from "./background.ts";
import { openDatabase, type Purpose } from "./database.ts";
import type { Extensions } from "./extensions.ts";
import { ThisNode } from "./node.ts";

export interface Composed {
  services: Services;
  node: ThisNode;
  upkeep(): Promise<Upkeep>;
  /** Loads the indexes in the background, and starts the built-in worker. Until then the catalog answers. */
  startServing(): Promise<void>;
  close(): Promise<void>;
}

export interface ComposeOptions extends Purpose {
  /** Whether starting a job also starts the built-in worker. A command that is about to exit must not. */
  runsJobs?: boolean;
  /** One that is at work already. */
  scanner?: Scanner;
  extensions?: Extensions;
}

/** The composition root: the one place that turns a config into running parts. */
export async function compose(config: Config, options: ComposeOptions): Promise<Composed> {
  const { extensions = {}, use } = options;
  const places = placesOf(config);
  // A dry run creates no data folder.
  if (use === "read-trial" && !existsSync(config.data)) places.scratch = tmpdir();
  const log = jsonLog(config.logLevel, (line) => process.stderr.write(`${line}\n`));
  const categories = await loadCategories(config);
  const assertWritable = (): void => {
    if (config.readonly) throw new KnownGoodError("READ_ONLY", "this repository is open read-only");
  };
  const database = await openDatabase(config, options, extensions, log);
  const direct = catalogOn(config.readonly ? refusingWrites(database, assertWritable) : database, thisProcess());
  const catalog = cachedCatalog(direct, () => backends.cache);
  const backends: Backends = new Backends(
    config,
    { direct, cached: catalog },
    { extensions, log, savesSnapshots: !use.startsWith("read") },
  );
  const node = new ThisNode(config, database, direct);
  const requests = new RequestLog(direct, log, !config.readonly);
  const answers = new Answers(catalog, requests, (tags) => categories.isPureWhite(tags));
  const verdicts = new Verdicts(() => backends.lookup, requests);
  verdicts.index = requests.index = () => backends.digestIndex?.current;
  verdicts.gathers = true;
  const keys = new Keys(direct, log);
  const scanner = options.scanner ?? new Scanner(config, places.own);
  const downloads = { ...config.fetch, allowedHosts: undefined, scratchFolder: places.scratch };

  const stores = lazily(async () => (await import("./stores.ts")).storesOf(config, direct, extensions));
  const existingStore = async () => (await stores()).existing();
  const ingestThreads = lazily(async () => {
    const { IngestThreads } = await import("../../features/ingest/index.ts");
    const storeAddress = async () => (await stores()).address();
    return new IngestThreads({
      ...config,
      scratchFolder: places.scratch,
      unpackLimits: definedIn(config.unpack),
      storeAddress,
    });
  });
  // Writers read past the cache: they must not act on what it has yet to prune.
  const destination = lazily(
    async () =>
      new (await import("../../features/ingest/index.ts")).LocalDestination(
        direct,
        await ingestThreads(),
        existingStore,
        places.scratch,
      ),
  );
  const jobs = lazily(async () => {
    const guarded = { ...downloads, allowedHosts: config.fetch.allowedHosts };
    return new (await import("../../features/jobs/index.ts")).Jobs(direct, await destination(), {
      ...config.jobs,
      downloads: guarded,
    });
  });
  const inspection = lazily(async () => {
    const storeAddress = async () => {
      assertWritable();
      await existingStore();
      return (await stores()).site.address();
    };
    return (await import("./inspection.ts")).inspectionOf(config, use, direct, storeAddress);
  });
  const startServing = lazily(async () => {
    await Promise.all([backends.start(), background.start()]);
    node.join();
  });

  function readiness(): Readiness {
    const indexes = { digestIndex: backends.digestIndex?.status, tagIndex: backends.tagIndex?.status };
    const loaded = Object.values(indexes).every((status) => status?.state !== "loading" && status?.state !== "failing");
    const { replica } = node;
    return {
      ready: backends.started && loaded && (replica?.staleSeconds ?? 0) <= config.replicaMaxStaleSeconds,
      ...indexes,
      replica,
    };
  }

  const services: Services = {
    config,
    log,
    catalog,
    answers,
    verdicts,
    requests,
    categories,
    keys,
    scanner,
    downloads,
    jobs,
    inspection,
    assertWritable,
    readiness,
    search: new Search(catalog, answers, categories, backends.tagQuery),
    own: places.own,
    backends,
    cacheStats: () => backends.cache?.stats,
    nodes: () => node.list(),
    webhookStates: () => background.webhookStates(),
    users: lazily(
      async () =>
        new (await import("../../features/access/users.ts")).Users(
          direct,
          config.secretFile ?? join(config.data, "secret.key"),
        ),
    ),
    store: use.startsWith("read") ? existingStore : async () => (await stores()).writable(),
    async destination() {
      assertWritable();
      return destination();
    },
    wakeWorker() {
      const failed = (error: unknown): void => log("error", "cannot start the worker", { cause: messageOf(error) });
      if (options.runsJobs) background.wakeWorker().catch(failed);
    },
    async rebuildIndex(which) {
      await startServing();
      void (which === "tags" ? backends.tagIndex : backends.digestIndex)?.rebuild();
    },
  };

  const background = backgroundOf(services, direct);

  const close = lazily(async () => {
    await startServing.made();
    await background.close();
    await (await ingestThreads.made())?.close();
    await (await inspection.made())?.close();
    scanner.close();
    await Promise.all([node.leave(), backends.close(() => requests.close()), keys.close()]);
    await (await stores.made())?.site.driver.dispose?.();
    await direct.close();
  });
  const upkeep = async (): Promise<Upkeep> => ({
    catalog: direct,
    database,
    site: (await stores()).site,
    scratchFolder: places.scratch,
    indexFolder: places.indexes,
  });
  return { services, node, upkeep, startServing, close };
}

async function loadCategories({ categories: path }: Config): Promise<Categories> {
  if (path) return new Categories(await readToml(path), path);
  return new Categories((await import("../../../config/categories.toml")).default, "config/categories.toml");
}

function refusingWrites(database: Database, refuse: () => void): Database {
  return {
    ...database,
    write: async (work, options) => {
      refuse();
      return database.write(work, options);
    },
  };
}

function definedIn<Values extends object>(values: Values): Partial<Values> {
  return Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)) as Partial<Values>;
}
