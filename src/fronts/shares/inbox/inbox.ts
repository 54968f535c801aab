import { writeFile } from "node:fs/promises";
import { compareText, type Log, messageOf, oneAtATime } from "../../../domain/index.ts";
import { scratchFile } from "../../../runtime/scratch/index.ts";
import { diskError, refusal } from "../vfs/errors.ts";
import { checkPath, folded, isWithin, nameOf } from "../vfs/paths.ts";
import type { Entry, ShareDriver, SharePath } from "../vfs/types.ts";
import type { JournalFile, Leftover } from "./journal.ts";
import { type Submit, Upload, type UploadOwner } from "./upload.ts";

export interface InboxSettings {
  scratchFolder: string;
  maxFileBytes: number;
  /** For all that the inbox holds. Files that have become jobs give way. */
  quotaBytes?: number;
  /** For a caller whose protocol has no close, so that a flush is all that it is promised. */
  newJournalFile?: () => Promise<JournalFile>;
  log: Log;
}

const maxEntries = 2000;
const keptMs = { submitted: 10 * 60_000, pending: 60 * 60_000 };

type Folder = { isFolder: true; path: SharePath; created: Date };
type Item = Upload | Folder;

const keyOf = (path: SharePath): string => folded(path.join("/"));

/** What one caller has dropped lately. Nobody else sees it, and a restart forgets all but what was saved. */
export class Inbox implements UploadOwner {
  readonly #items = new Map<string, Item>();
  readonly #top: Folder = { isFolder: true, path: [], created: new Date() };
  readonly #inTurn = oneAtATime();

  constructor(private readonly settings: InboxSettings) {}

  driver(submit: Submit): ShareDriver {
    const inbox = this;
    return {
      stat: async (path) => entryOf(this.#existing(path)),
      async *list(path, after = "") {
        if (!inbox.#existing(path).isFolder) throw refusal("NOT_A_FOLDER", path);
        const entries = inbox
          .#below(path)
          .flatMap((item) => (item.path.length === path.length + 1 ? entryOf(item) : []));
        yield* entries
          .filter(({ name }) => compareText(name, after) > 0)
          .sort((left, right) => compareText(left.name, right.name));
      },
      open: (path, { write = false, create, truncate = false } = {}) =>
        this.#inTurn(async () => {
          if (create === "always" && this.#at(path)) throw refusal("EXISTS", path);
          let item = create ? (this.#at(path) ?? (await this.#create(path))) : this.#existing(path);
          if (item.isFolder) throw refusal("IS_A_FOLDER", path);
          if (truncate && item.writers > 0) {
            // Two uploads under one name must not become a job of their mixed bytes. The earlier one fails.
            await item.submitIfSaved();
            await item.drop();
            item = await this.#create(path);
          }
          const file = await item.open(write || truncate, submit);
          if (truncate) await file.truncate(0);
          return file;
        }),
      makeFolder: (path) =>
        this.#inTurn(async () => {
          if (this.#at(path)) throw refusal("EXISTS", path);
          await this.#makeRoom(path);
          this.#items.set(keyOf(path), { isFolder: true, path, created: new Date() });
        }),
      remove: (path) => this.#inTurn(async () => this.#remove(this.#existing(path))),
      rename: async (from, to, { replace }) => {
        const moved = await this.#inTurn(() => this.#move(from, to, replace));
        if (!moved.isFolder) await moved.afterRename(submit, nameOf(from));
        for (const item of this.#below(to)) if (!item.isFolder) await item.afterRename(submit);
      },
      setModified: async (path, time) => {
        const item = this.#existing(path);
        if (!item.isFolder) item.modified = time;
      },
      space: async () => ({ total: this.settings.maxFileBytes, free: this.settings.maxFileBytes }),
    };
  }

  allow(upload: Upload, size: number): void {
    const { maxFileBytes, quotaBytes } = this.settings;
    if (size > maxFileBytes) throw refusal("NO_SPACE", upload.path, `is larger than ${maxFileBytes} bytes`);
    if (quotaBytes === undefined) return;
    const others = this.#uploads().filter((other) => other !== upload);
    let total = others.reduce((sum, other) => sum + other.size, size);
    for (const spare of others.filter(isSpare)) {
      if (total <= quotaBytes) break;
      total -= spare.size;
      void Promise.allSettled([spare.drop()]);
    }
    if (total > quotaBytes) throw refusal("NO_SPACE", upload.path, "does not fit in the quota");
  }

  forget(upload: Upload): void {
    if (this.#items.get(keyOf(upload.path)) === upload) this.#items.delete(keyOf(upload.path));
  }

  passedOver(upload: Upload): void {
    this.settings.log("info", "a file manager's own file did not become a job", { path: upload.path.join("/") });
  }

  /** Puts an upload back in sight, so that its client can go on with it. */
  restore(leftover: Leftover, submit: Submit): void {
    const { path: asSaved } = leftover.saved;
    const foldersOf = (path: SharePath): SharePath[] => path.slice(1).map((_, at) => path.slice(0, at + 1));
    const isFile = (path: SharePath): boolean => this.#items.get(keyOf(path))?.isFolder === false;
    // Two servers may each have left a file of one name.
    const isTaken = this.#items.has(keyOf(asSaved)) || foldersOf(asSaved).some(isFile);
    const path = isTaken ? [crypto.randomUUID(), ...asSaved] : asSaved;
    for (const folder of foldersOf(path))
      this.#items.set(keyOf(folder), { isFolder: true, path: folder, created: new Date() });
    this.#items.set(keyOf(path), Upload.restored(path, leftover, this, submit));
  }

  /** Makes the jobs that are owed, and clears away what has lain unused. */
  async sweep(now: number, { keepSaved = false } = {}): Promise<void> {
    const { log } = this.settings;
    for (const upload of this.#uploads()) {
      const path = upload.path.join("/");
      try {
        if (upload.writers === 0) await upload.submitIfSaved();
      } catch (error) {
        log("error", "an upload could not become a job, and is kept", { path, cause: messageOf(error) });
        continue;
      }
      if (upload.handles > 0 || now - upload.usedAt < keptMs[isSpare(upload) ? "submitted" : "pending"]) continue;
      if (upload.isSaved && keepSaved) continue;
      if (upload.pending) log("warn", "an unfinished upload was thrown away", { path });
      await upload.drop();
    }
    const used = new Set([...this.#items.values()].map(({ path }) => keyOf(path.slice(0, -1))));
    for (const [key, item] of this.#items)
      if (item.isFolder && !used.has(key) && now - item.created.getTime() >= keptMs.pending) this.#items.delete(key);
  }

  #uploads(): Upload[] {
    return [...this.#items.values()].filter((item) => !item.isFolder);
  }

  #below(folder: SharePath): Item[] {
    return [...this.#items.values()].filter(({ path }) => path.length > folder.length && isWithin(path, folder));
  }

  /** Undefined if the name is free. It throws if the folder is not there. */
  #at(path: SharePath): Item | undefined {
    checkPath(path);
    const found = path.length === 0 ? this.#top : this.#items.get(keyOf(path));
    if (found) return found;
    const parent = path.slice(0, -1);
    if (!this.#existing(parent).isFolder) throw refusal("NOT_A_FOLDER", parent);
    return undefined;
  }

  #existing(path: SharePath): Item {
    const item = this.#at(path);
    if (!item) throw refusal("NOT_FOUND", path);
    return item;
  }

  async #makeRoom(path: SharePath): Promise<void> {
    if (this.#items.size < maxEntries) return;
    const oldest = this.#uploads().find(isSpare);
    if (!oldest) throw refusal("NO_SPACE", path, `would be one more than ${maxEntries} folders and unfinished files`);
    await oldest.drop();
  }

  async #create(path: SharePath): Promise<Upload> {
    await this.#makeRoom(path);
    try {
      const scratch = await (this.settings.newJournalFile?.() ?? scratchFile(this.settings.scratchFolder));
      await writeFile(scratch.path, "", { flag: "wx", mode: 0o600 });
      const upload = new Upload(path, scratch, this);
      this.#items.set(keyOf(path), upload);
      return upload;
    } catch (error) {
      throw diskError(error, path);
    }
  }

  async #remove(item: Item): Promise<void> {
    if (item === this.#top) throw refusal("DENIED", [], "is the inbox itself");
    if (!item.isFolder) {
      await item.submitIfSaved();
      return item.remove();
    }
    if (this.#below(item.path).length > 0) throw refusal("NOT_EMPTY", item.path);
    this.#items.delete(keyOf(item.path));
  }

  async #move(from: SharePath, to: SharePath, replace: boolean): Promise<Item> {
    const source = this.#existing(from);
    const target = this.#at(to);
    if (to.length > from.length && isWithin(to, from)) throw refusal("DENIED", from, "cannot move into itself");
    if (target && target !== source) {
      if (!replace) throw refusal("EXISTS", to);
      if (target.isFolder !== source.isFolder) throw refusal(target.isFolder ? "IS_A_FOLDER" : "NOT_A_FOLDER", to);
      await this.#remove(target);
    }
    for (const item of source === this.#top ? [] : [source, ...this.#below(from)]) {
      this.#items.delete(keyOf(item.path));
      item.path = [...to, ...item.path.slice(from.length)];
      this.#items.set(keyOf(item.path), item);
    }
    return source;
  }
}

/** Nothing is lost with it. */
const isSpare = (upload: Upload): boolean => upload.handles === 0 && (!upload.pending || upload.size === 0);

function entryOf(item: Item): Entry {
  if (!item.isFolder) return item.entry;
  return {
    name: nameOf(item.path),
    isFolder: true,
    size: 0,
    created: item.created,
    modified: new Date(),
    writable: true,
  };
}
