import type { Failure } from "./errors.ts";

/** A `hardlink` is a further name of an earlier entry, in a tree that holds the bytes only once. */
export type EntryKind = "file" | "folder" | "symlink" | "hardlink" | "special";

/** What a tree does not record is absent, never guessed. Times are milliseconds since 1970. */
export interface Attributes {
  /** The twelve permission bits, without the file type. */
  mode?: number;
  uid?: number;
  gid?: number;
  /** The names of the owner, where a tree has them beside or in place of the numbers. */
  user?: string;
  group?: string;
  /** Linux's file capabilities, joined by commas. */
  capabilities?: string;
  modified?: number;
  accessed?: number;
  /** When the content or the attributes last changed. */
  changed?: number;
}

export interface TreeEntry extends Attributes {
  /** Below the root, with "/" between the parts. Empty if the root is a file. It is text: never open it on disk. */
  path: string;
  kind: EntryKind;
  /** Of a file's bytes. 0 for other kinds. */
  size: number;
  /** Why it is not to be read: it is knowngood's own data, a folder inside itself, or the kernel's file system. */
  leftOut?: "own" | "loop" | "kernel";
  error?: undefined;
}

/** What could not be listed. With an empty path, that is the root or the rest of the tree. */
export interface TreeFailure {
  path: string;
  error: Failure;
  /** It was listed, but was gone when its turn came. */
  vanished?: boolean;
}

/** A folder, a share or an archive. Reading one writes nothing into it, and follows no link below its root. */
export interface Tree<Entry extends TreeEntry = TreeEntry> {
  /** If set, an entry can be read at any time and again. If not, once, and only before the next is pulled. */
  readonly randomAccess: boolean;
  /**
   * All that is below the root: folders and shares in the order of their files' paths, archives as they are stored.
   * An archive need not list its folders. What cannot be listed is a failure in its place, never a silent gap.
   */
  entries(): AsyncIterable<Entry | TreeFailure>;
  /**
   * A file's bytes, in pieces that are the caller's to keep. It throws rather than end short or fail a member's checksum.
   * A checksum over a whole archive can only fail later, as the last of `entries`.
   */
  bytes(file: Entry): AsyncIterable<Uint8Array>;
  /** What a link says, unresolved. Undefined for other kinds, and where the tree cannot tell. */
  linkTarget(entry: Entry): Promise<string | undefined>;
}

const kindsByType: Record<number, EntryKind> = { 4: "folder", 8: "file", 10: "symlink" };

/** The kind that the type bits of a Unix mode stand for. */
export function kindOfMode(mode: number): EntryKind {
  return kindsByType[(mode >> 12) & 0xf] ?? "special";
}

export function permissionsOf(mode: number): number {
  return mode & 0o7777;
}
