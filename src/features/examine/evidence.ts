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
  throwIfInterrupted,
  toFailure,
} from "../../domain/index.ts";
import type { SystemFiles } from "../../formats/inventories/index.ts";
import { capabilitiesOf, type FolderEntry, readsCapabilities } from "../../runtime/files/index.ts";
import { isOnShare, type Location, openRoot } from "../scan/index.ts";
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
  ) {}

  /** Throws if it is no folder that can be listed. */
  static async list(root: string, own: readonly string[], signal?: AbortSignal): Promise<Evidence> {
    const { tree, pathOf } = await openRoot(root, own);
    const evidence = new Evidence(pathOf(""), root, tree);
    for await (const entry of tree.entries()) {
      throwIfInterrupted(signal);
      if (entry.path === "") {
        const { code, message } = entry.error ?? {
          code: "UNSUPPORTED_FORMAT",
          message: `${quoted(evidence.name)} is a file; examine takes the folder that is a system's root`,
        };
        throw new KnownGoodError(code, message);
      }
      if (entry.error) evidence.fail(`/${entry.path}`, entry.error);
      else if (entry.leftOut) evidence.#leaveOut(`/${entry.path}`, entry.leftOut);
      else if (entry.kind !== "symlink") evidence.#add(entry);
      else await evidence.#addLink(entry);
    }
    if (isOnShare(root)) evidence.skip("/", "a share shows no modes, owners or targets of links");
    else if (!readsCapabilities()) evidence.skip("/", "this machine cannot read file capabilities");
    return evidence;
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
      if (this.#unread.has(above)) return true;
    }
    return false;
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
