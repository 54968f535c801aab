import type { Services } from "../repository/index.ts";

export interface SharePorts {
  smbPort?: number;
  ftpPort?: number;
  nfsPort?: number;
}

export interface ServeSharesOptions extends SharePorts {
  host: string;
  /** PEM, for FTPS. */
  tls?: { cert: string; key: string };
}

export async function serveShares(
  _services: Services,
  _options: ServeSharesOptions,
): Promise<AsyncDisposable & { ports: SharePorts }> {
  throw new Error("not built yet");
}
