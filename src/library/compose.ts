import { join } from "node:path";
import { Keys } from "../access/index.ts";
import { catalogOn, type Database, type LogPosition } from "../catalog/index.ts";
import { type Config, placesOf, readToml } from "../config/index.ts";
import { jsonLog, KnownGoodError, lazily, pause } from "../domain/index.ts";
import { hashingWith } from "../hashing/index.ts";
import { Answers, IndexKeeper, RequestLog, Verdicts } from "../lookup/index.ts";
import type { Services } from "../repository/index.ts";
import { Scanner } from "../scan/index.ts";
import { Categories, type OramaProvider, Search, sqlProvider, type TagQueryProvider } from "../search/index.ts";
import { openDatabase, type Purpose } from "./database.ts";

export interface Composed {
  services: Services;
  /** Loads the indexes in the background, and starts the built-in worker. Until then the catalog answers. */
  startServing(): Promise<void>;
  close(): Promise<void>;
}

export interface ComposeOptions extends Purpose {
  /** Whether starting a job also starts the built-in worker. A command that is about to exit must not. */
  runsJobs?: boolean;
  /** One that is at work already. */
  scanner?: Scanner;
}

/** The composition root: the one place that turns a config into running parts. */
export async function compose(config: Config, options: ComposeOptions): Promise<Composed> {
  const places = placesOf(config);
  const log = jsonLog(config.logLevel, (line) => process.stderr.write(`${line}\n`));
  const categories = await loadCategories(config);
  const assertWritable = (): void => {
    if (config.readonly) throw new KnownGoodError("READ_ONLY", "this repository is open read-only");
  };
  const database = await openDatabase(config, places, options);
  const catalog = catalogOn(config.readonly ? refusingWrites(database, assertWritable) : database);
  const requests = new RequestLog(catalog, log, !config.readonly);
  const answers = new Answers(catalog, requests, (tags) => categories.isPureWhite(tags));
  const verdicts = new Verdicts(catalog, requests);
  const keys = new Keys(catalog, log);
  const scanner = options.scanner ?? new Scanner(config, places.own);
  const downloads = { ...config.fetch, allowedHosts: undefined, scratchFolder: places.scratch };

  const storeOpened = (create: boolean) =>
    lazily(async () => {
      const { openStore } = await import("../store/index.ts");
      const layout = { key: config.storeKey, case: config.storeCase, scheme: config.storeScheme };
      return openStore(places.store, layout, { hashing: hashingWith(config.hashEngine), create });
    });
  const [existingStore, writableStore] = [storeOpened(false), storeOpened(!config.readonly)];
  const workshop = lazily(async () => {
    const { Workshop } = await import("../ingest/index.ts");
    const storeAddress = async () => ({ location: places.store, layout: (await writableStore()).layout });
    return new Workshop({
      ...config,
      scratchFolder: places.scratch,
      unpackLimits: definedIn(config.unpack),
      storeAddress,
    });
  });
  const destination = lazily(async () => {
    const { LocalDestination } = await import("../ingest/index.ts");
    return new LocalDestination(catalog, await workshop(), existingStore, places.scratch);
  });
  const jobs = lazily(async () => {
    const { Jobs } = await import("../jobs/index.ts");
    const guarded = { ...downloads, allowedHosts: config.fetch.allowedHosts };
    return new Jobs(catalog, await destination(), { ...config.jobs, downloads: guarded });
  });
  const runner = lazily(async () => {
    const { JobRunner } = await import("../jobs/index.ts");
    return new JobRunner(await jobs(), config.readonly ? 0 : config.jobs.workers, log);
  });

  let digestIndex: IndexKeeper | undefined;
  let tagIndex: OramaProvider | undefined;
  verdicts.index = requests.index = () => digestIndex?.current;
  const sql = sqlProvider(catalog);
  const orama = lazily(async () => {
    const [{ OramaProvider }, { jsonSnapshotAt }] = await Promise.all([
      import("../search/orama-provider.ts"),
      import("../search/snapshot.ts"),
    ]);
    tagIndex = new OramaProvider(
      catalog,
      sql,
      options.use.startsWith("read") ? undefined : jsonSnapshotAt(join(places.indexes, "tags.snapshot")),
      log,
    );
    return tagIndex;
  });
  const tagQueries: TagQueryProvider = {
    tagSets: (expression) => (tagIndex ?? sql).tagSets(expression),
    packagesNamed: async (text) => (await orama()).packagesNamed(text),
  };
  const startServing = lazily(async () => {
    const { indexFilesAt } = await import("../digest-index/snapshot.ts");
    const files = await indexFilesAt<LogPosition>(join(places.indexes, "digests.snapshot"));
    await Promise.all([orama(), runner()]);
    digestIndex = new IndexKeeper(catalog, files, config.indexMemoryMb * 2 ** 20, log);
  });

  const services: Services = {
    ...{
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
      assertWritable,
    },
    search: new Search(catalog, answers, categories, tagQueries),
    own: places.own,
    cacheStats: () => undefined,
    nodes: async () => [],
    users: lazily(
      async () =>
        new (await import("../access/users.ts")).Users(catalog, config.secretFile ?? join(config.data, "secret.key")),
    ),
    store: options.use === "serve" ? writableStore : existingStore,
    destination: async () => {
      assertWritable();
      return destination();
    },
    wakeWorker() {
      if (options.runsJobs)
        runner().then(
          (started) => started.wake(),
          (error) => log("error", "cannot start the worker", { cause: String(error) }),
        );
    },
    readiness() {
      const statuses = { digestIndex: digestIndex?.status, tagIndex: tagIndex?.status };
      const ready = Object.values(statuses).every(
        (status) => status && status.state !== "loading" && status.state !== "failing",
      );
      return { ready, ...statuses };
    },
    async rebuildIndex(which) {
      await startServing();
      void (which === "tags" ? tagIndex : digestIndex)?.rebuild();
    },
  };

  const close = lazily(async () => {
    await startServing.made();
    await (await runner.made())?.close();
    await (await workshop.made())?.close();
    scanner.close();
    // The marks of requests are in the index, which is not `current` just after a write.
    if (digestIndex?.status.state === "catching-up") await Promise.race([digestIndex.sync(), pause(1000)]);
    await requests.close();
    await Promise.all([digestIndex?.close(), (await orama.made())?.close(), keys.close()]);
    await catalog.close();
  });
  return { services, startServing, close };
}

async function loadCategories({ categories: path }: Config): Promise<Categories> {
  if (path) return new Categories(await readToml(path), path);
  return new Categories((await import("../../config/categories.toml")).default, "config/categories.toml");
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
