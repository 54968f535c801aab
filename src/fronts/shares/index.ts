// Shares: the repository, an inbox and local folders as trees of files, over SMB, FTP and NFS.
// The protocols know only the `ShareDriver` interface, and access rules apply to all three alike.

import { KnownGoodError, type Log, messageOf, systemCode } from "../../domain/index.ts";
import type { Facade } from "../../repository/facade/index.ts";
import { loadSharesConfig } from "./config.ts";
import { defineShares } from "./definitions.ts";
import { type Authenticator, createHost, type ShareDefinition } from "./host.ts";
import type { AccessRule } from "./rules.ts";
import type { Protocol, ProtocolListener, ShareHost } from "./vfs/types.ts";

export interface SharePorts {
  smbPort?: number;
  ftpPort?: number;
  nfsPort?: number;
}

export interface ServeSharesOptions extends SharePorts {
  host: string;
  /** PEM, for FTPS. */
  tls?: { cert: string; key: string };
  /** Served beside those of the config. */
  shares?: readonly ShareDefinition[];
  /** Global rules, tried before those of the config. */
  rules?: readonly AccessRule[];
  authenticators?: readonly Authenticator[];
}

export type ServedShares = AsyncDisposable & { ports: SharePorts };

/** Starts each protocol that has a port. The code of the others is not even loaded. */
export async function serveShares(facade: Facade, options: ServeSharesOptions): Promise<ServedShares> {
  const { host: address, tls, shares = [], rules = [], authenticators = [] } = options;
  const config = await loadSharesConfig(facade.config.shares);
  if (options.ftpPort !== undefined && config.ftp.requireTls && !tls)
    throw new KnownGoodError("BAD_CONFIG", "ftp.require_tls expects tls_cert and tls_key to be set");
  await using stack = new AsyncDisposableStack();
  const host = await createHost(facade, {
    shares: [...(await defineShares(facade, config.shares, stack)), ...shares],
    rules: [...rules, ...config.rules],
    authenticators,
    anonymousFtp: config.ftp.anonymous ?? "none",
  });

  type Start = (shared: ShareHost, at: { host: string; port: number }) => Promise<ProtocolListener>;
  const allowAnonymous = (config.ftp.anonymous ?? "none") !== "none";
  const starters: Record<Protocol, Start> = {
    smb: async (shared, at) => (await import("./smb/index.ts")).listenSmb(shared, { ...config.smb, ...at }),
    ftp: async (shared, at) =>
      (await import("./ftp/index.ts")).listenFtp(shared, { ...config.ftp, ...at, tls, allowAnonymous }),
    nfs: async (shared, at) => (await import("./nfs/index.ts")).listenNfs(shared, { ...config.nfs, ...at }),
  };
  const ports: SharePorts = {};
  for (const protocol of ["smb", "ftp", "nfs"] as const) {
    const port = options[`${protocol}Port`];
    if (port === undefined) continue;
    const log = config[protocol].debug ? showingDebug(host.log) : host.log;
    const listener = await starters[protocol]({ ...host, log }, { host: address, port }).catch((cause) => {
      const reason = systemCode(cause) === "EADDRINUSE" ? "the port is in use" : messageOf(cause);
      throw new KnownGoodError("BAD_CONFIG", `${protocol}_port: cannot listen on ${address} port ${port}: ${reason}`, {
        cause,
      });
    });
    stack.defer(() => listener.stop());
    ports[`${protocol}Port`] = listener.port;
  }
  return Object.assign(stack.move(), { ports });
}

/** A protocol's debug switch works without lowering the level of the whole log. */
function showingDebug(log: Log): Log {
  return (level, event, fields) => log(level === "debug" ? "info" : level, event, fields);
}
