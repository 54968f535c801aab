// `open` and `restore`: a repository in this process. `compose.ts` beside it is the one place that turns a config into
// running parts. Each part loads on first use, which keeps short commands short.

import { hostname, userInfo } from "node:os";
import { type Config, type ConfigInput, loadConfig } from "../../config/index.ts";
import { lazily } from "../../domain/index.ts";
import type { BackupResult } from "../../features/upkeep/index.ts";
import type { Listener } from "../../fronts/http/index.ts";
import type { ServeSharesOptions, serveShares } from "../../fronts/shares/index.ts";
import type { Facade } from "../../repository/facade/index.ts";
import {
  type OptionsOf,
  operationsOn,
  type Repository,
  refusingUnknownOptions,
  repositoryOptions,
  type Services,
} from "../../repository/index.ts";
import { type Composed, type ComposeOptions, compose } from "./compose.ts";
import type { Extensions } from "./extensions.ts";
import type { Maintenance } from "./maintenance.ts";

export interface LocalRepository extends Repository, Maintenance {
  /** The lookup provider, the tag-query provider and the cache, and which of each is in use. */
  backends: Services["backends"];
  /** Serves the shares over the protocols that are given a port, until disposed of. */
  serveShares(options: ServeSharesOptions): ReturnType<typeof serveShares>;
  /**
   * The HTTP API, for `Bun.serve({ fetch: repo.fetch })`. The server is the second argument, as Bun passes it: callers
   * without a key are served only if it shows that they are on this machine.
   */
  fetch(request: Request, server?: Listener): Response | Promise<Response>;
}

export type OpenOptions = ConfigInput & { extensions?: Extensions };

const watched = { signal: true, onProgress: true } as const;

// biome-ignore format: a method a line
const localOptions = {
  ...repositoryOptions,
  verify: [[0, { ...watched, readData: true, onDamage: true }] satisfies OptionsOf<Maintenance["verify"], 0>],
  gc: [[0, { ...watched, dryRun: true, retentionDays: true, logHours: true }] satisfies OptionsOf<Maintenance["gc"], 0>],
  backup: [[1, watched] satisfies OptionsOf<Maintenance["backup"], 1>],
  relayout: [[0, { ...watched, key: true, case: true, scheme: true, to: true, adopt: true, package: true, verdict: true, tags: true }] satisfies OptionsOf<Maintenance["relayout"], 0>],
  copyCatalog: [[1, { signal: true, token: true }] satisfies OptionsOf<Maintenance["copyCatalog"], 1>],
  serveShares: [[0, { host: true, tls: true, shares: true, rules: true, authenticators: true, smbPort: true, ftpPort: true, nfsPort: true }] satisfies OptionsOf<LocalRepository["serveShares"], 0>],
};

function configFor(options: ConfigInput): Promise<Config> {
  // A library should be quiet unless asked.
  return loadConfig({ logLevel: process.env.KNOWNGOOD_LOG_LEVEL ? undefined : "warn", ...options });
}

/** Opens a repository in this process, creating it if need be. Options override the environment and the config file. */
export async function open({ extensions, ...options }: OpenOptions = {}): Promise<LocalRepository> {
  return (await openWith(await configFor(options), { use: "serve", lasts: true, runsJobs: true, extensions }))
    .repository;
}

/** Fills the empty repository that the options name from a backup. */
export async function restore(backup: string, { extensions, ...options }: OpenOptions = {}): Promise<BackupResult> {
  return (await import("./maintenance.ts")).restoreInto(await configFor(options), backup, {}, extensions);
}

export interface Opened extends Composed {
  repository: LocalRepository;
  /** What the fronts are given. */
  facade(): Promise<Facade>;
  startHttp(): Promise<LocalRepository["fetch"]>;
}

export async function openWith(config: Config, options: ComposeOptions): Promise<Opened> {
  const composed = await compose(config, options);
  const { services, close } = composed;
  let handler: LocalRepository["fetch"] | undefined;
  const facade = lazily(async () => (await import("../../repository/facade/whole-facade.ts")).facadeOn(services));
  const startHttp = lazily(async () => {
    const [{ createHandler }, { addPages }] = await Promise.all([
      import("../../fronts/http/index.ts"),
      import("../../fronts/web/index.ts"),
      composed.startServing(),
    ]);
    handler = createHandler(await facade(), addPages);
    return handler;
  });
  const baseUrl = config.publicUrl ?? `http://127.0.0.1:${config.port}`;
  const by = localUser();
  const maintenance = lazily(async () =>
    (await import("./maintenance.ts")).maintenanceOn(services, await composed.upkeep(), {
      by,
      extensions: options.extensions ?? {},
    }),
  );
  const repository: LocalRepository = {
    async serveShares(sharing) {
      await composed.startServing();
      return (await import("../../fronts/shares/index.ts")).serveShares(await facade(), sharing);
    },
    verify: async (...args) => (await maintenance()).verify(...args),
    gc: async (...args) => (await maintenance()).gc(...args),
    backup: async (...args) => (await maintenance()).backup(...args),
    relayout: async (...args) => (await maintenance()).relayout(...args),
    copyCatalog: async (...args) => (await maintenance()).copyCatalog(...args),
    backends: { list: () => services.backends.list(), select: (port, name) => services.backends.select(port, name) },
    ...operationsOn(services, { name: by, curated: true }, baseUrl),
    fetch: (request, server) =>
      handler ? handler(request, server) : startHttp().then((started) => started(request, server)),
    close,
    [Symbol.asyncDispose]: close,
  };
  return { ...composed, repository: refusingUnknownOptions(repository, localOptions), facade, startHttp };
}

function localUser(): string {
  try {
    return `${userInfo().username}@${hostname()}`;
  } catch {
    // A container may run under a user id that has no name.
    return `local@${hostname()}`;
  }
}
