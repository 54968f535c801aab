import type { Attributes, EntryKind, PackageEntry } from "../../domain/index.ts";
import type { Budget } from "./budget.ts";
import type { Chunks, Source } from "./bytes/source.ts";
import type { Passwords } from "./passwords.ts";
import type { PackageIdentity } from "./types.ts";

/** Reports the same content under one more path. */
export type AddLink = (path: string) => Promise<void>;

/** An entry with no bytes of its own. */
export interface BareEntry extends Attributes {
  path: string;
  kind: EntryKind;
  /** What a link points at. */
  target?: string;
}

/** What a format's reader is given, and where it puts what it finds. */
export interface Container {
  readonly source: Source;
  /** All of the file, of which `source` is a part if the archive stands behind a prefix. */
  readonly file: Source;
  /** The archive's file name, without folders. */
  readonly name: string;
  readonly budget: Budget;
  readonly scratchFolder: string;
  readonly passwords: Passwords;
  /** Says what was let pass as other tools do, and could hide a loss. */
  warn(message: string): void;
  /** Starts as the sniffed format. A reader refines it, as from `gzip` to `tar+gzip`. */
  format: string;
  identity?: PackageIdentity;
  /** Stores and reports a member, then unpacks it if it is an archive. `size` lets limits refuse it unread. */
  add(path: string, body: Chunks, size?: number, attributes?: () => Attributes): Promise<AddLink>;
  /** Reports a folder, a symlink or a device. */
  addBare?(entry: BareEntry): Promise<void>;
  /** Reports what a package says to its package manager. Absent where only its tree is wanted. */
  record?(entry: PackageEntry): Promise<void>;
  /** Set by a reader that will `record` every path, because the attributes in its payload do not count. */
  listsOwnEntries?: boolean;
  /** The paths of the members that their user may edit. */
  settings?: ReadonlySet<string>;
}

/** Reads every member, or throws an `ArchiveError`. */
export type FormatReader = (container: Container) => Promise<void>;
