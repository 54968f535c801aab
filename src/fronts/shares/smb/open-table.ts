import { Access, Sharing } from "../../../network/smb/wire/index.ts";
import type { SharePath } from "../vfs/types.ts";
import { readsData, writesData } from "./access.ts";
import { RangeLocks } from "./range-locks.ts";
import { Refusal } from "./refusal.ts";
import type { Handle, UserShare } from "./state.ts";

/** What the handles on one file or folder have in common, across connections. */
export interface SharedFile {
  key: string;
  handles: Set<Handle>;
  locks: RangeLocks;
  /** The handle that asked for the file to go with its last handle. */
  doomedBy?: Handle;
}

type Use = Pick<Handle, "access" | "sharing">;

/** The last name must be spelt as the driver does: a folder may hold two files that differ only by case. */
export function keyOf(share: UserShare, path: SharePath): string {
  const folders = path.slice(0, -1).map((name) => name.toLowerCase());
  const owner = share.isPersonal?.(path) ? share.user : "";
  return [`${share.name}/${owner}`.toLowerCase(), ...folders, ...path.slice(-1)].join("\\");
}

function sharingNeeded({ access }: Use): number {
  return (
    (access & readsData ? Sharing.read : 0) |
    (access & writesData ? Sharing.write : 0) |
    (access & Access.delete ? Sharing.delete : 0)
  );
}

/** MS-FSA 2.1.5.1.2.2. A handle for attributes alone is in nobody's way. */
export function requireSharable(file: SharedFile | undefined, use: Use): void {
  if (file?.doomedBy) throw new Refusal("deletePending");
  const needed = sharingNeeded(use);
  for (const other of needed ? (file?.handles ?? []) : []) {
    const theirs = sharingNeeded(other);
    if (theirs && (needed & ~other.sharing || theirs & ~use.sharing)) throw new Refusal("sharingViolation");
  }
}

export class OpenTable {
  readonly #files = new Map<string, SharedFile>();
  readonly #queues = new Map<string, Promise<void>>();

  find(key: string): SharedFile | undefined {
    return this.#files.get(key);
  }

  obtain(key: string): SharedFile {
    const file = this.#files.get(key) ?? { key, handles: new Set(), locks: new RangeLocks() };
    this.#files.set(key, file);
    return file;
  }

  forget(file: SharedFile): void {
    if (this.#files.get(file.key) === file) this.#files.delete(file.key);
  }

  move(file: SharedFile, key: string): void {
    this.forget(file);
    file.key = key;
    this.#files.set(key, file);
  }

  hasOpenBelow({ key }: SharedFile): boolean {
    const prefix = `${key.toLowerCase()}\\`;
    return this.#files.keys().some((other) => other.startsWith(prefix));
  }

  /** Opening, deleting and renaming each look and then act, so those that concern one name take turns. */
  async alone<Result>(keys: readonly string[], work: () => Promise<Result>): Promise<Result> {
    const names = keys.map((key) => key.toLowerCase());
    const earlier = names.map((name) => this.#queues.get(name));
    const { promise: mine, resolve } = Promise.withResolvers<void>();
    for (const name of names) this.#queues.set(name, mine);
    try {
      await Promise.all(earlier);
      return await work();
    } finally {
      for (const name of names) if (this.#queues.get(name) === mine) this.#queues.delete(name);
      resolve();
    }
  }
}
