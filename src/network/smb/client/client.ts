import { isSmbError, SmbError } from "../errors.ts";
import { enumerateShares, type Share, srvsvc } from "../rpc/index.ts";
import type { ResolvedSid, SecurityDescriptor, Sid } from "../security/index.ts";
import { parseSmbUrl, type SmbUrl, withoutPassword } from "../url.ts";
import {
  Access,
  type Cipher,
  CreateOption,
  type Dialect,
  Disposition,
  dispositionInfo,
  FileClass,
  FileSystemClass,
  fullDirectoryInfo,
  fullSizeInfo,
  InfoType,
  isNameSurrogate,
  renameInfo,
  Sharing,
  type SigningAlgorithm,
} from "../wire/index.ts";
import { explained, explaining } from "./explain.ts";
import { fileOn, reparseTagOf, type SmbEntry, type SmbFile, type SmbStat, securityOf, statFrom } from "./file.ts";
import { Handle, type OpenMode, wirePath } from "./handle.ts";
import type { SmbOptions } from "./options.ts";
import { SessionPool } from "./pool.ts";
import { SidResolver, withService } from "./services.ts";
import { type ReadOptions, readRange, type WriteBody, writeAll } from "./transfer.ts";

export interface ConnectionInfo {
  dialect: Dialect;
  /** Set if messages are signed and not encrypted. */
  signing: SigningAlgorithm | undefined;
  /** Set if messages are encrypted. */
  cipher: Cipher | undefined;
}

const itself = CreateOption.openReparsePoint;
const forRemoval: OpenMode = { access: Access.delete | Access.readAttributes, options: itself };

/** Files on SMB shares, by URL. Safe for many callers at once. */
export class SmbClient implements AsyncDisposable {
  readonly #pool: SessionPool;
  readonly #sids: SidResolver;

  constructor(options: SmbOptions = {}) {
    this.#pool = new SessionPool(options);
    this.#sids = new SidResolver(this.#pool);
  }

  /** The chunks are the caller's to keep, unless it asks for `reuseBuffers`. */
  async *read(url: string, options: ReadOptions = {}): AsyncIterable<Uint8Array> {
    try {
      await using handle = await this.#open(onShare(url), {
        access: Access.readData | Access.readAttributes,
        options: CreateOption.nonDirectory,
      });
      yield* readRange(handle, options);
    } catch (error) {
      throw explained(error, "read", url);
    }
  }

  /** For reading only. Others may still write, rename and delete the file. */
  open(url: string): Promise<SmbFile> {
    return explaining("open", url, async () => {
      await using unreturned = new AsyncDisposableStack();
      const handle = unreturned.use(await this.#open(onShare(url), { access: Access.genericRead, options: itself }));
      const tag = await reparseTagOf(handle);
      // The reparse point itself is a stub. An ordinary open makes the server supply the content.
      if (tag !== undefined && !isNameSurrogate(tag) && !statFrom(handle.facts).isDirectory)
        return fileOn(await this.#open(onShare(url), { access: Access.genericRead }), url, tag);
      unreturned.move();
      return fileOn(handle, url, tag);
    });
  }

  /** Writes in place, so a failure leaves a part behind. The body is not touched until the file is open. */
  write(
    url: string,
    body: WriteBody,
    { exclusive = false, flush = false }: { exclusive?: boolean; flush?: boolean } = {},
  ): Promise<void> {
    const mode = {
      access: Access.genericWrite | Access.readAttributes,
      sharing: Sharing.read | Sharing.delete,
      disposition: exclusive ? Disposition.create : Disposition.overwriteIf,
      options: CreateOption.nonDirectory,
    };
    return this.#using("write", url, mode, async (handle) => {
      await writeAll(handle, body);
      if (flush) await handle.flush();
      await handle.close();
    });
  }

  /** Makes the content of a file, or the names in a folder, durable. */
  flush(url: string): Promise<void> {
    return this.#using("flush", url, { access: Access.writeData }, (handle) => handle.flush());
  }

  stat(url: string): Promise<SmbStat> {
    return this.#using("inspect", url, { access: Access.readAttributes, options: itself }, async (handle) =>
      statFrom(handle.facts, await reparseTagOf(handle)),
    );
  }

  /** In the server's order, without `.` and `..`. */
  async *list(url: string): AsyncIterable<SmbEntry> {
    try {
      await using folder = await this.#open(onShare(url), {
        access: Access.readData | Access.readAttributes,
        options: CreateOption.directory,
      });
      for (
        let page = await folder.nextEntries(FileClass.fullDirectory);
        page;
        page = await folder.nextEntries(FileClass.fullDirectory)
      ) {
        for (const entry of fullDirectoryInfo.decode(page)) {
          if (entry.name !== "." && entry.name !== "..")
            yield { name: entry.name, ...statFrom(entry, entry.reparseTag) };
        }
      }
    } catch (error) {
      throw explained(error, "list", url);
    }
  }

  /** With `recursive` it makes missing parents, and accepts a folder that exists. */
  mkdir(url: string, { recursive = false }: { recursive?: boolean } = {}): Promise<void> {
    return explaining("create the folder", url, () =>
      recursive ? this.#ensureFolder(onShare(url)) : this.#makeFolder(onShare(url), Disposition.create),
    );
  }

  /** In one step, within one share. Without `replace`, a name that is taken gives ALREADY_EXISTS. */
  async rename(from: string, to: string, { replace = false }: { replace?: boolean } = {}): Promise<void> {
    const target = onShare(to);
    const shareOf = ({ host, port, share }: SmbUrl): string => `${host}:${port}/${share}`.toLowerCase();
    await this.#using("rename", from, forRemoval, async (handle) => {
      if (shareOf(onShare(from)) !== shareOf(target))
        throw new SmbError("UNSUPPORTED", "the new name is on another share");
      await handle.set(FileClass.rename, renameInfo.encode({ path: wirePath(target.path), replace }));
    });
  }

  /** A file or an empty folder. */
  delete(url: string): Promise<void> {
    return this.#using("delete", url, forRemoval, async (handle) => {
      await handle.set(FileClass.disposition, dispositionInfo.encode({ deletePending: 1 }));
      await handle.close();
    });
  }

  /** In bytes. `free` is what this user may still write. */
  freeSpace(url: string): Promise<{ total: number; free: number }> {
    return this.#using("measure the space on", url, { access: Access.readAttributes }, async (handle) => {
      const sizes = fullSizeInfo.decode(await handle.query(InfoType.fileSystem, FileSystemClass.fullSize));
      const unit = sizes.sectorsPerUnit * sizes.bytesPerSector;
      return { total: sizes.totalUnits * unit, free: sizes.callerFreeUnits * unit };
    });
  }

  security(url: string): Promise<SecurityDescriptor> {
    return this.#using(
      "read the security of",
      url,
      { access: Access.readControl | Access.readAttributes, options: itself },
      securityOf,
    );
  }

  listShares(serverUrl: string): Promise<Share[]> {
    return explaining("list the shares of", serverUrl, () => {
      const server = parseSmbUrl(serverUrl);
      return withService(this.#pool, server, srvsvc, (call) => enumerateShares(call, server.host));
    });
  }

  /** One answer for each SID, in order. Any URL on the server will do. */
  resolveSids(serverUrl: string, sids: readonly Sid[]): Promise<ResolvedSid[]> {
    return explaining("resolve SIDs on", serverUrl, () => this.#sids.resolve(parseSmbUrl(serverUrl), sids));
  }

  /** How the traffic with the URL's share is protected. */
  connectionInfo(url: string): Promise<ConnectionInfo> {
    return explaining("connect to", url, () =>
      this.#pool.lease(onShare(url), async ({ agreement: { dialect, signing, cipher }, guard }, release) => {
        release();
        return {
          dialect,
          signing: guard === "signed" ? signing : undefined,
          cipher: guard === "encrypted" ? cipher : undefined,
        };
      }),
    );
  }

  /** Calls that are still under way fail with CLOSED. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.#pool[Symbol.asyncDispose]();
  }

  #open(url: SmbUrl, mode: OpenMode): Promise<Handle> {
    return this.#pool.lease(url, (tree, release) => Handle.open(tree, url.path, mode, release));
  }

  #using<Result>(
    verb: string,
    url: string,
    mode: OpenMode,
    work: (handle: Handle) => Promise<Result>,
  ): Promise<Result> {
    return explaining(verb, url, async () => {
      await using handle = await this.#open(onShare(url), mode);
      return await work(handle);
    });
  }

  async #makeFolder(url: SmbUrl, disposition: number): Promise<void> {
    const folder = await this.#open(url, {
      access: Access.readAttributes,
      disposition,
      options: CreateOption.directory,
    });
    await folder.close();
  }

  async #ensureFolder(url: SmbUrl, { parentsExist = false } = {}): Promise<void> {
    try {
      await this.#makeFolder(url, Disposition.openIf);
    } catch (error) {
      // Samba reports a collision when another client makes the folder at the same moment.
      if (isSmbError(error, "ALREADY_EXISTS")) return this.#makeFolder(url, Disposition.open);
      if (!isSmbError(error, "NOT_FOUND") || parentsExist || url.path.length < 2) throw error;
      await this.#ensureFolder({ ...url, path: url.path.slice(0, -1) });
      await this.#ensureFolder(url, { parentsExist: true });
    }
  }
}

function onShare(url: string): SmbUrl {
  const parsed = parseSmbUrl(url);
  if (!parsed.share) throw new SmbError("BAD_URL", `${withoutPassword(url)} names a server but no share`);
  return parsed;
}
