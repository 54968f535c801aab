import { tmpdir } from "node:os";
import {
  type Failure,
  folderOf,
  KnownGoodError,
  nameFromBytes,
  placeResolver,
  quoted,
  resolveWithin,
  type Tree,
  type TreeFailure,
  throwIfInterrupted,
  toFailure,
} from "../../domain/index.ts";
import type { SystemFiles } from "../../formats/inventories/index.ts";
import { capabilitiesOf, type FolderEntry, readsCapabilities } from "../../runtime/files/index.ts";
import { isOnShare, type Location, openRoot } from "../scan/index.ts";
import type { Run } from "./context.ts";
import type { EvidenceFile } from "./evidence-file.ts";
import type { Item } from "./model.ts";
import type { NotRead } from "./types.ts";

const whyLeftOut = {
  own: "it is knowngood's own data",
  loop: "it is a folder inside itself",
  kernel: "it is one of the kernel's file systems",
};

/** One system under examination: each of its paths, and what could not be read. */
export class Evidence implements SystemFiles {
  readonly items = new Map<string, Item>();
  readonly errors: { path: string; error: Failure }[] = [];
  readonly notRead: NotRead[] = [];
  /** Not the data folder, which may not exist, or be read-only. */
  readonly scratchFolder = tmpdir();
  holdsOwnData = false;
  readonly #unread = new Set<string>();
  readonly #linkAt = (path: string): string | undefined => this.items.get(path)?.target;
  readonly #placeOf = placeResolver(this.#linkAt);
  #paths: string[] | undefined;
  #caseless: Map<string, Item> | undefined;

  private constructor(
    /** As it may be shown. */
    readonly name: string,
    private readonly root: string,
    private readonly tree: Tree<FolderEntry>,
    private readonly file?: EvidenceFile,
  ) {}

  /** Throws if it is no folder that can be listed, and no file that holds a system. */
  static async list(root: string, run: Run): Promise<Evidence> {
    const { tree, pathOf } = await openRoot(root, run.scanner.own);
    const evidence = new Evidence(pathOf(""), root, tree);
    for await (const entry of tree.entries()) {
      if (entry.path !== "") await evidence.#take(entry, run);
      else if (entry.error) throw new KnownGoodError(entry.error.code, entry.error.message);
      else if (!isOnShare(root)) return Evidence.#listFile(root, entry, run);
      else
        throw new KnownGoodError(
          "UNSUPPORTED_FORMAT",
          `${quoted(evidence.name)} is a file on a share; mount the share, or copy the file`,
        );
    }
    if (isOnShare(root)) evidence.skip("/", "a share shows no modes, owners or targets of links");
    else if (!readsCapabilities()) evidence.skip("/", "this machine cannot read file capabilities");
    return evidence;
  }

  static async #listFile(root: string, found: FolderEntry, run: Run): Promise<Evidence> {
    const file = await (await import("./evidence-file.ts")).openEvidenceFile(root, found, run);
    const evidence = new Evidence(root, root, file.tree, file);
    try {
      for (const { path, error } of file.failures) {
        evidence.#unread.add(path);
        evidence.report(path, error);
      }
      for (const { path, reason } of file.absent ?? []) {
        evidence.#unread.add(path);
        evidence.skip(path, reason);
      }
      for (const note of file.notes) evidence.skip("/", note);
      for await (const entry of file.tree.entries()) await evidence.#take(entry, run);
      evidence.#addImpliedFolders();
      return evidence;
    } catch (error) {
      await evidence[Symbol.asyncDispose]();
      throw error;
    }
  }

  #take(entry: FolderEntry | TreeFailure, { options }: Run): Promise<void> | undefined {
    throwIfInterrupted(options.signal);
    if (entry.error) this.fail(`/${entry.path}`, entry.error);
    else if (entry.leftOut) this.#leaveOut(`/${entry.path}`, entry.leftOut);
    else if (entry.kind !== "symlink") this.#add(entry);
    else return this.#addLink(entry);
    return undefined;
  }

  /** An archive or a list need not name its folders. */
  #addImpliedFolders(): void {
    for (const path of this.items.keys()) {
      const folder = folderOf(path);
      if (folder && !this.items.has(folder))
        this.#add({ path: folder.slice(1), kind: "folder", size: 0, location: "" });
    }
  }

  /** Set for a list, which has digests and no bytes. */
  get listed(): EvidenceFile["listed"] {
    return this.file?.listed;
  }

  /** False for a list of files alone, from which no link is missing. */
  get showsLinks(): boolean {
    return !this.file?.hasOnlyFiles;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.file?.[Symbol.asyncDispose]?.();
  }

  #add(entry: FolderEntry): Item {
    const { kind, size, mode, uid, gid, modified, location } = entry;
    const item: Item = {
      path: `/${entry.path}`,
      kind,
      size,
      mode,
      uid,
      gid,
      modified,
      // Most items get one of these, and a field that is added later costs more.
      facts: undefined,
      verifiedBy: undefined,
      shipped: undefined,
    };
    const capabilities = capabilitiesOf(entry);
    if (capabilities) item.capabilities = capabilities;
    if (location !== this.root + item.path) item.location = location;
    this.items.set(item.path, item);
    return item;
  }

  async #addLink(entry: FolderEntry): Promise<void> {
    try {
      const target = await this.tree.linkTarget(entry);
      this.#add(entry).target = target;
    } catch (error) {
      this.fail(`/${entry.path}`, toFailure(error));
    }
  }

  #leaveOut(path: string, why: keyof typeof whyLeftOut): void {
    this.holdsOwnData ||= why === "own";
    this.#unread.add(path);
    this.skip(path, whyLeftOut[why]);
  }

  /** Once for each path. Nothing at or below it is then called missing. */
  fail(path: string, error: Failure): void {
    if (this.#unread.has(path)) return;
    this.#unread.add(path);
    this.report(path, error);
  }

  report(path: string, error: Failure): void {
    this.errors.push({ path, error });
    this.skip(path, error.message);
  }

  skip(path: string, reason: string): void {
    this.notRead.push({ path, reason });
  }

  isUnread(path: string): boolean {
    for (let above = path; above && this.#unread.size > 0; above = folderOf(above)) {
      if (this.#unread.has(above)) return !(this.file && this.items.has(path) && !this.#unread.has(path));
    }
    // Damage to an image or an archive may have taken any path, but what was found can still be read.
    return this.#unread.has("/") && !this.items.has(path);
  }

  locationOf({ path, location }: Item): Location {
    return { path, location: location ?? this.root + path };
  }

  /** Where a path really lies. Its last part is not followed. */
  placeOf(path: string): string {
    return this.items.has(path) ? path : this.#placeOf(path);
  }

  at(path: string): Item | undefined {
    return this.items.get(path) ?? this.items.get(this.#placeOf(path));
  }

  /** For systems whose names have no case. */
  atInAnyCase(path: string): Item | undefined {
    const exact = this.at(path);
    if (exact) return exact;
    this.#caseless ??= new Map(this.items.values().map((item) => [item.path.toLowerCase(), item]));
    return this.#caseless.get(path.toLowerCase());
  }

  /** Where a path leads, through every link. Undefined for a loop. */
  endOf(path: string): string | undefined {
    return resolveWithin(path, this.#linkAt);
  }

  followed(path: string): Item | undefined {
    const item = this.items.get(path);
    return item && item.kind !== "symlink" ? item : this.items.get(this.endOf(path) ?? "");
  }

  paths(): readonly string[] {
    this.#paths ??= [...this.items.keys().filter((path) => this.items.get(path)?.kind !== "folder")].sort();
    return this.#paths;
  }

  below(folder: string): string[] {
    const real = this.endOf(folder);
    // "0" is the character after "/".
    return real === undefined ? [] : this.paths().slice(this.#indexOf(`${real}/`), this.#indexOf(`${real}0`));
  }

  #indexOf(path: string): number {
    const paths = this.paths();
    let low = 0;
    for (let high = paths.length; low < high; ) {
      const middle = (low + high) >> 1;
      if ((paths[middle] as string) < path) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  has(path: string): boolean {
    return this.at(path) !== undefined;
  }

  async *bytes(path: string, limit: number): AsyncGenerator<Uint8Array> {
    const item = this.followed(path);
    const refusal = (reason: string) => new KnownGoodError("BAD_INVENTORY", `cannot use ${quoted(path)}: ${reason}`);
    const link = this.at(path)?.target;
    if (!item && link !== undefined)
      throw refusal(`it is a link to ${quoted(link)}, which leads to no file inside the evidence`);
    if (!item) throw refusal(this.isUnread(this.placeOf(path)) ? "its folder could not be read" : "it is not there");
    if (item.kind !== "file") throw refusal("it is no regular file");
    if (item.size > limit) throw refusal(`it is larger than ${limit / 2 ** 20} MiB`);
    yield* this.tree.bytes({ ...item, ...this.locationOf(item), path: item.path.slice(1) });
  }

  async whole(path: string, limit: number): Promise<Buffer> {
    return Buffer.concat(await Array.fromAsync(this.bytes(path, limit)));
  }

  async text(path: string, limit: number): Promise<string> {
    const bytes = await this.whole(path, limit);
    const text = bytes.toString();
    return text.includes("\ufffd") ? nameFromBytes(bytes) : text;
  }
}
