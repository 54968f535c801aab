import { Database } from "bun:sqlite";
import { mkdir, readdir, readFile, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { type Log, lazily, messageOf, systemCode } from "../../../domain/index.ts";
import { syncEach, syncPath } from "../../../runtime/files/sync.ts";
import type { ScratchFile } from "../../../runtime/scratch/index.ts";
import type { SharePath } from "../vfs/types.ts";
import type { Run } from "./written-ranges.ts";

export interface SavedUpload {
  path: SharePath;
  written: readonly Run[];
  interrupted: boolean;
  isSidecar: boolean;
}

/** A file that outlasts the process while it is saved. */
export interface JournalFile extends ScratchFile {
  /** Makes the bytes durable, and then what is known of them. */
  save(upload: SavedUpload): Promise<void>;
  unsave(): Promise<void>;
}

export interface Leftover {
  address: string;
  file: JournalFile;
  saved: SavedUpload;
  /** Of the bytes that were found. What came after the last save shows as a gap. */
  size: number;
}

/**
 * The uploads that a client was told are safe, and that are not yet jobs. Servers may share a data folder, so each
 * works in folders that it has locked. The lock ends with the process.
 */
export class Journal implements Disposable {
  readonly #locks = new Map<string, Database>();
  readonly #ownFolder = lazily(async () => {
    while (this.#locks.size === 0) {
      const folder = join(this.root, crypto.randomUUID());
      await mkdir(folder, { recursive: true, mode: 0o700 });
      // Any of the three levels below the data folder's `shares` may be new.
      await syncEach([this.root, dirname(this.root), dirname(dirname(this.root))]);
      this.#lock(folder);
    }
    return this.#locks.keys().next().value as string;
  });

  constructor(
    private readonly root: string,
    private readonly log: Log,
  ) {}

  async newFile(address: string): Promise<JournalFile> {
    return journalFile(join(await this.#ownFolder(), `${crypto.randomUUID()}.data`), address);
  }

  /** Takes over what servers that are gone have saved. */
  async *leftovers(): AsyncGenerator<Leftover> {
    const folders = await readdir(this.root, { withFileTypes: true }).catch((error) => {
      if (systemCode(error) === "ENOENT") return [];
      throw error;
    });
    for (const entry of folders.filter((each) => each.isDirectory())) {
      const folder = join(this.root, entry.name);
      if (this.#lock(folder)) yield* this.#leftoversIn(folder);
    }
  }

  [Symbol.dispose](): void {
    for (const lock of this.#locks.values()) lock.close();
    this.#locks.clear();
  }

  async *#leftoversIn(folder: string): AsyncGenerator<Leftover> {
    const names = new Set(await readdir(folder));
    for (const id of new Set([...names].flatMap((name) => /^(.+\.data)/.exec(name)?.[1] ?? []))) {
      const path = join(folder, id);
      if (!names.has(id) || !names.has(`${id}.json`)) {
        await removeAll(path);
        continue;
      }
      try {
        const { address, ...saved } = JSON.parse(await readFile(`${path}.json`, "utf8"));
        const { size } = await stat(path);
        yield { address, file: journalFile(path, address), saved, size };
      } catch (error) {
        this.log("error", "a saved upload cannot be read", { file: path, cause: messageOf(error) });
      }
    }
  }

  /** SQLite's is the one file lock that Bun has on every system. */
  #lock(folder: string): boolean {
    const lock = new Database(join(folder, "lock"));
    try {
      lock.run("pragma journal_mode = memory");
      lock.run("begin exclusive");
    } catch (error) {
      lock.close();
      if (systemCode(error) === "SQLITE_BUSY") return false;
      throw error;
    }
    this.#locks.set(folder, lock);
    return true;
  }
}

function journalFile(path: string, address: string): JournalFile {
  return {
    path,
    async save(upload) {
      await writeFile(`${path}.new`, JSON.stringify({ ...upload, address }), { mode: 0o600 });
      await syncEach([path, `${path}.new`]);
      await rename(`${path}.new`, `${path}.json`);
      await syncPath(dirname(path));
    },
    unsave: () => rm(`${path}.json`, { force: true }),
    [Symbol.asyncDispose]: () => removeAll(path),
  };
}

async function removeAll(path: string): Promise<void> {
  for (const suffix of [".json", ".new", ""]) await rm(path + suffix, { force: true });
}
