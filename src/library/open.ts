import { hostname, userInfo } from "node:os";
import { type Config, type ConfigInput, loadConfig } from "../config/index.ts";
import { lazily } from "../domain/index.ts";
import type { Listener } from "../http/index.ts";
import { operationsOn, type Repository } from "../repository/index.ts";
import { type Composed, type ComposeOptions, compose } from "./compose.ts";

export interface LocalRepository extends Repository {
  /**
   * The HTTP API, for `Bun.serve({ fetch: repo.fetch })`. The server is the second argument, as Bun passes it: callers
   * without a key are served only if it shows that they are on this machine.
   */
  fetch(request: Request, server?: Listener): Response | Promise<Response>;
}

export type OpenOptions = ConfigInput;

/** Opens a repository in this process, creating it if need be. Options override the environment and the config file. */
export async function open(options: OpenOptions = {}): Promise<LocalRepository> {
  return (
    await openWith(await loadConfig({ logLevel: process.env.KNOWNGOOD_LOG_LEVEL ? undefined : "warn", ...options }), {
      use: "serve",
      runsJobs: true,
    })
  ).repository;
}

export interface Opened extends Composed {
  repository: LocalRepository;
  startHttp(): Promise<LocalRepository["fetch"]>;
}

export async function openWith(config: Config, options: ComposeOptions): Promise<Opened> {
  const composed = await compose(config, options);
  const { services, close } = composed;
  let handler: LocalRepository["fetch"] | undefined;
  const startHttp = lazily(async () => {
    const [{ createHandler }, { addPages }] = await Promise.all([
      import("../http/index.ts"),
      import("../web/index.ts"),
      composed.startServing(),
    ]);
    handler = createHandler(services, addPages);
    return handler;
  });
  const baseUrl = config.publicUrl ?? `http://127.0.0.1:${config.port}`;
  const repository: LocalRepository = {
    ...operationsOn(services, { name: localUser(), curated: true }, baseUrl),
    fetch: (request, server) =>
      handler ? handler(request, server) : startHttp().then((started) => started(request, server)),
    close,
    [Symbol.asyncDispose]: close,
  };
  return { ...composed, repository, startHttp };
}

function localUser(): string {
  try {
    return `${userInfo().username}@${hostname()}`;
  } catch {
    // A container may run under a user id that has no name.
    return `local@${hostname()}`;
  }
}
