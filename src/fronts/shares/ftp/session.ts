import type { SecureContext } from "node:tls";
import { folderEntry } from "../repository/tree.ts";
import { refusal } from "../vfs/errors.ts";
import type { Entry, ShareDriver, ShareHost, SharePath, Visitor } from "../vfs/types.ts";
import type { Control } from "./control.ts";
import { resolvePath } from "./parse.ts";
import type { PassivePort, PortRange } from "./passive.ts";

export interface FtpOptions {
  host: string;
  port: number;
  debug?: boolean;
  /** PEM. Without it there is no FTPS. */
  tls?: { cert: string; key: string };
  /** For logins and for data. */
  requireTls?: boolean;
  allowAnonymous?: boolean;
  passivePorts?: PortRange;
  /** What PASV announces, for a server behind NAT. */
  passiveAddress?: string;
  idleSeconds?: number;
}

export interface FtpSession {
  readonly host: ShareHost;
  readonly options: FtpOptions;
  readonly secureContext?: SecureContext;
  readonly control: Control;
  readonly address: string;
  readonly localAddress: string;
  /** Puts off the idle time-out. */
  touch(): void;
  userName?: string;
  failedLogins: number;
  visitor?: Visitor;
  folder: SharePath;
  protectsData: boolean;
  passive?: PassivePort;
  /** From REST and ALLO, for the next transfer. */
  offset?: number;
  announcedSize?: number;
  /** From RNFR, for the next command. */
  renaming?: SharePath;
}

export type Handler = (session: FtpSession, argument: string) => Promise<void>;

export const pathOf = (session: FtpSession, argument: string): SharePath => resolvePath(session.folder, argument);

/** The first name of a path is a share's. */
export async function locate(
  { host, visitor }: FtpSession,
  whole: SharePath,
): Promise<{ driver: ShareDriver; path: SharePath }> {
  const [share, ...path] = whole;
  if (share === undefined) throw refusal("DENIED", [], "holds only the shares");
  return { driver: (await host.mount(visitor as Visitor, share)).driver, path };
}

export async function entryAt(session: FtpSession, whole: SharePath): Promise<Entry> {
  if (whole.length === 0) return folderEntry("/");
  const { driver, path } = await locate(session, whole);
  const entry = await driver.stat(path);
  return path.length === 0 ? { ...entry, name: whole[0] as string } : entry;
}

export async function* entriesIn(session: FtpSession, whole: SharePath): AsyncGenerator<Entry> {
  if (whole.length === 0) {
    for (const { name, access } of await session.host.sharesFor(session.visitor as Visitor))
      yield { ...folderEntry(name), writable: access === "write" };
  } else {
    const { driver, path } = await locate(session, whole);
    yield* driver.list(path);
  }
}
