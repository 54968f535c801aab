import { readFile } from "node:fs/promises";
import type { Config } from "../../config/index.ts";
import {
  hasCode,
  includesRole,
  isLoopback,
  KnownGoodError,
  messageOf,
  pause,
  quoted,
  systemCode,
  systemError,
} from "../../domain/index.ts";
import { trimHeapBesideIndex } from "./heap-trimming.ts";
import type { Opened } from "./open.ts";

export interface Listeners extends AsyncDisposable {
  addresses: { url: string; nsrlPort?: number; smbPort?: number; ftpPort?: number; nfsPort?: number };
}

const drainMs = 10_000;

/** Finds what would stop the server, before any time is spent on adding. */
export async function refuseUnservable(config: Config): Promise<void> {
  await tlsOf(config);
  const anonymous = config.anonymousRole ?? (isLoopback(config.host) ? "read" : "none");
  if (config.nsrlPort !== undefined && !includesRole(anonymous, "lookup")) {
    const remedy = "listen on loopback, or set anonymous_role to lookup";
    throw new KnownGoodError(
      "BAD_CONFIG",
      `nsrl_port: that protocol has no login, and callers without a key may not look up here; ${remedy}`,
    );
  }
}

/** Starts every listener that the config asks for. Disposing lets open requests finish, then stops them. */
export async function listen({ services, node, facade, startHttp }: Opened): Promise<Listeners> {
  const { config, log } = services;
  const { host, port, nsrlPort } = config;
  await using stack = new AsyncDisposableStack();
  // Verdicts need no store, so only a store that contradicts the config stops the server.
  await services.store().catch((error) => {
    if (hasCode(error, "LAYOUT_MISMATCH", "NEWER_FORMAT")) throw error;
    log("warn", "the content store is not available", { cause: messageOf(error) });
  });
  const fetch = await startHttp();
  stack.use(trimHeapBesideIndex(() => services.readiness().digestIndex?.bytes ?? 0));
  // A small index is ready at once. For a large one the catalog answers meanwhile.
  for (const end = Date.now() + 250; Date.now() < end && !services.readiness().ready; ) await pause(10);

  const tls = await tlsOf(config);
  const server = await binding(host, port, () =>
    Bun.serve({
      hostname: host,
      port,
      tls,
      fetch,
      development: false,
      reusePort: false,
      idleTimeout: 60,
      maxRequestBodySize: Number.MAX_SAFE_INTEGER,
    }),
  );
  stack.defer(async () => {
    log("info", "stopping");
    await Promise.race([server.stop(), pause(drainMs)]);
    await Promise.race([server.stop(true), pause(1000)]);
  });
  const addresses: Listeners["addresses"] = { url: server.url.origin };
  node.url = addresses.url;
  if (nsrlPort !== undefined) {
    const { listenAsNsrlsvr } = await import("../../fronts/nsrlsvr/index.ts");
    const listener = await binding(host, nsrlPort, () =>
      listenAsNsrlsvr(services.verdicts, log, { host, port: nsrlPort }),
    );
    stack.defer(listener.stop);
    addresses.nsrlPort = listener.port;
  }
  const { smbPort, ftpPort, nfsPort } = config;
  if ((smbPort ?? ftpPort ?? nfsPort) !== undefined) {
    const { serveShares } = await import("../../fronts/shares/index.ts");
    const shares = stack.use(await serveShares(await facade(), { host, smbPort, ftpPort, nfsPort, tls }));
    Object.assign(addresses, shares.ports);
  }
  log("info", "listening", addresses);
  const listening = stack.move();
  return { addresses, [Symbol.asyncDispose]: () => listening.disposeAsync() };
}

async function binding<Listener>(
  host: string,
  port: number,
  start: () => Listener | Promise<Listener>,
): Promise<Listener> {
  try {
    return await start();
  } catch (error) {
    const reason =
      systemCode(error) === "EADDRINUSE"
        ? "the port is in use, or the address is not this machine's"
        : messageOf(error);
    throw new KnownGoodError("BAD_CONFIG", `cannot listen on ${host} port ${port}: ${reason}`, { cause: error });
  }
}

async function tlsOf({ tlsCert, tlsKey }: Config): Promise<{ cert: string; key: string } | undefined> {
  if (!tlsCert || !tlsKey) return undefined;
  const read = async (setting: string, path: string): Promise<string> => {
    const text = await readFile(path, "utf8").catch((error) => {
      throw systemError(error, "BAD_CONFIG", `${setting}: cannot read ${quoted(path)}`);
    });
    if (!text.includes("-----BEGIN "))
      throw new KnownGoodError("BAD_CONFIG", `${setting} expects a PEM file, and ${quoted(path)} is none`);
    return text;
  };
  return { cert: await read("tls_cert", tlsCert), key: await read("tls_key", tlsKey) };
}
