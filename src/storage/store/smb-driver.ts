import { setTimeout as sleep } from "node:timers/promises";
import { type ByteStream, KnownGoodError, slicesOf } from "../../domain/index.ts";
import {
  isSmbError,
  joinSmbUrl,
  parseSmbUrl,
  SmbClient,
  type SmbErrorCode,
  type SmbOptions,
  type SmbStat,
} from "../../network/smb/index.ts";
import type { BlobDriver } from "./driver.ts";

export interface SmbDriverOptions extends SmbOptions {
  /** Ways to reach one and the same folder. The first that works is used until it fails. */
  urls: readonly string[];
}

/** Failures of the way to the store, where another URL may do better. */
const routeFailures: SmbErrorCode[] = [
  "UNREACHABLE",
  "CONNECTION_LOST",
  "TIMEOUT",
  "SERVER_BUSY",
  "TAMPERED",
  "MALFORMED",
  "UNSUPPORTED",
  "NO_PASSWORD",
  "LOGON_FAILED",
  "GUEST_REFUSED",
  "NO_SUCH_SHARE",
];
const replaceRetries = 6;

/** Content in a folder of an SMB share, laid out as on a local disk. */
export function smbDriver({ urls, ...options }: SmbDriverOptions): BlobDriver {
  checkUrls(urls);
  const client = new SmbClient(options);
  let preferred: string | undefined;

  async function onStore<Result>(work: (base: string) => Promise<Result>, mayRepeat = () => true): Promise<Result> {
    const failures: unknown[] = [];
    for (const base of new Set(preferred ? [preferred, ...urls] : urls)) {
      let isConnected = base === preferred;
      try {
        if (!isConnected) await client.connectionInfo(base);
        isConnected = true;
        preferred = base;
        return await work(base);
      } catch (error) {
        if (isConnected && !isSmbError(error, ...routeFailures)) throw storeError(error);
        if (base === preferred) preferred = undefined;
        failures.push(error);
        if (!mayRepeat()) break;
      }
    }
    throw storeError(...failures);
  }

  const statAt = (base: string, key: string): Promise<SmbStat | undefined> =>
    client.stat(urlOf(base, key)).catch(unless("NOT_FOUND"));
  const statOf = (key: string) => onStore((base) => statAt(base, key));

  async function withParents(base: string, key: string, create: () => Promise<void>): Promise<void> {
    try {
      await create();
    } catch (error) {
      if (!isSmbError(error, "NOT_FOUND")) throw error;
      await client.mkdir(joinSmbUrl(base, ...namesIn(key).slice(0, -1)), { recursive: true });
      await create();
    }
  }

  async function* read(url: string, start: number, end: number): AsyncGenerator<Uint8Array> {
    try {
      if (start < end) yield* client.read(url, { start, end, reuseBuffers: true });
    } catch (error) {
      throw storeError(error);
    }
  }

  async function write(key: string, body: ByteStream): Promise<void> {
    let hasStarted = false;
    let bodyFailure: { error: unknown } | undefined;
    // The body may itself come from a share. Its failure is kept aside, so that it is never blamed on the store.
    async function* watched(): AsyncGenerator<Uint8Array> {
      hasStarted = true;
      try {
        yield* body;
      } catch (error) {
        bodyFailure = { error };
      }
    }
    const create = async (base: string): Promise<void> => {
      if (hasStarted) throw new KnownGoodError("STORE_UNAVAILABLE", `the store lost ${key} while it was being written`);
      await client.write(urlOf(base, key), watched(), { exclusive: true });
    };
    await onStore(
      (base) => withParents(base, key, () => create(base)),
      () => !hasStarted,
    );
    if (bodyFailure) throw bodyFailure.error;
  }

  async function publish(base: string, from: string, to: string, replace: boolean): Promise<boolean> {
    await client.flush(urlOf(base, from));
    for (let attempt = 0; ; attempt++) {
      try {
        await withParents(base, to, () => client.rename(urlOf(base, from), urlOf(base, to), { replace }));
        return true;
      } catch (error) {
        if (!replace && isSmbError(error, "ALREADY_EXISTS")) return false;
        // SMB refuses to replace a file that someone has open, and calls that "access denied".
        if (!isSmbError(error, "ACCESS_DENIED", "IN_USE") || attempt >= replaceRetries) throw error;
        if (!replace && (await statAt(base, to))) return false;
        await sleep(25 * 2 ** attempt);
      }
    }
  }

  async function collectKeys(base: string, names: string[], keys: string[]): Promise<void> {
    const listing = Array.fromAsync(client.list(joinSmbUrl(base, ...names)));
    for (const { name, isDirectory, isReparsePoint } of (await listing.catch(unless("NOT_FOUND"))) ?? []) {
      if (!isDirectory) keys.push([...names, name].join(":"));
      else if (!isReparsePoint) await collectKeys(base, [...names, name], keys);
    }
  }

  return {
    name: "knowngood-smb",
    hasItem: async (key) => (await statOf(key)) !== undefined,
    getItem: (key) =>
      onStore(async (base) => {
        const chunks = await Array.fromAsync(client.read(urlOf(base, key))).catch(unless("NOT_FOUND"));
        return chunks ? Buffer.concat(chunks).toString() : null;
      }),
    async getMeta(key) {
      const stat = await statOf(key);
      return stat ? { size: stat.size, mtime: stat.modified } : null;
    },
    getItemRaw: (key, { start = 0, end = Number.POSITIVE_INFINITY } = {}) =>
      onStore(async (base) => {
        const stat = await statAt(base, key);
        return stat ? read(urlOf(base, key), start, Math.min(end, stat.size)) : null;
      }),
    setItemRaw: write,
    async *list(folder) {
      const entries = await onStore((base) =>
        Array.fromAsync(client.list(urlOf(base, folder))).catch(unless("NOT_FOUND")),
      );
      for (const { name, isDirectory, isReparsePoint } of entries ?? [])
        yield { name, isFolder: isDirectory && !isReparsePoint };
    },
    removeItem: (key) => onStore((base) => client.delete(urlOf(base, key)).catch(unless("NOT_FOUND"))),
    getKeys: (prefix) =>
      onStore(async (base) => {
        const keys: string[] = [];
        await collectKeys(base, namesIn(prefix), keys);
        return keys;
      }),
    publish: (from, to, { replace }) => onStore((base) => publish(base, from, to, replace)),
    async syncNames(keys) {
      const folders = new Set<string>();
      for (const names of Array.from(keys, namesIn)) {
        for (let depth = 0; depth < names.length; depth++) folders.add(names.slice(0, depth).join(":"));
      }
      // A server that cannot flush a folder offers no other way to do it.
      const flush = (base: string, folder: string) =>
        client.flush(urlOf(base, folder)).catch(unless("UNSUPPORTED", "IS_DIRECTORY"));
      for (const some of slicesOf([...folders], 32)) {
        await onStore((base) => Promise.all(some.map((folder) => flush(base, folder))));
      }
    },
    dispose: () => client[Symbol.asyncDispose](),
  };
}

function checkUrls(urls: readonly string[]): void {
  let shares: string[];
  try {
    shares = urls.map((url) => parseSmbUrl(url).share);
  } catch (error) {
    throw isSmbError(error) ? new KnownGoodError("BAD_CONFIG", error.message, { cause: error }) : error;
  }
  if (shares.length === 0 || shares.includes("")) {
    throw new KnownGoodError("BAD_CONFIG", "an SMB store needs a URL with a share, as in smb://user@host/share/folder");
  }
}

function namesIn(key: string): string[] {
  return key.split(/[:/]/).filter(Boolean);
}

function urlOf(base: string, key: string): string {
  return joinSmbUrl(base, ...namesIn(key));
}

/** A rejection handler that turns these failures into undefined. */
function unless(...codes: SmbErrorCode[]): (error: unknown) => undefined {
  return (error) => {
    if (!isSmbError(error, ...codes)) throw error;
  };
}

function storeError(...errors: unknown[]): unknown {
  const [cause] = errors;
  if (!isSmbError(cause)) return cause;
  const reasons = errors.map((error) => (error as Error).message).join("; ");
  const code = cause.code === "DISK_FULL" ? "DISK_FULL" : "STORE_UNAVAILABLE";
  return new KnownGoodError(code, `the SMB store failed: ${reasons}`, { cause });
}
