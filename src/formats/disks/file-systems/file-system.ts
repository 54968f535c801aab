import { type Attributes, type EntryKind, type Failure, nameFromBytes, toFailure } from "../../../domain/index.ts";
import type { FileAddress } from "../../../runtime/files/index.ts";
import type { Bytes } from "../bytes.ts";
import { faultOf } from "../failures.ts";

export interface Node extends Attributes {
  name: string;
  kind: EntryKind;
  size: number;
  address: FileAddress;
  error?: undefined;
}

/** Without a name, it is a part of the folder itself that could not be read. */
export type Child = Node | { name?: string; error: Failure };

export interface FileSystem {
  type: string;
  /** As `blkid` shows it. */
  uuid: string;
  label: string;
  /** What the reader of a result should know. */
  notes: string[];
  root: FileAddress;
  /** In any order, without `.` and `..`. It may throw after some children. */
  list(folder: FileAddress): Iterable<Child>;
  /** NTFS lets the root folder have alternate streams too. */
  rootStreams?(): Child[];
  open(file: FileAddress): Bytes;
  linkTarget(link: FileAddress): string | undefined;
}

export const journalNote = "its journal was not replayed, so its latest changes may be missing or half made";

/** What fails one name, or one block of a folder, does not fail the others. */
export function attempt(name: string | undefined, load: () => Child[]): Child[] {
  try {
    return load();
  } catch (error) {
    return [{ name, error: toFailure(faultOf(error)) }];
  }
}

export function nameAt(bytes: Buffer, at: number, length: number): string {
  if (at + length > bytes.length) throw new RangeError();
  const text = bytes.toString("latin1", at, at + length);
  return /[\\\x80-\xff]/.test(text) ? nameFromBytes(bytes.subarray(at, at + length)) : text;
}

/** Windows allows half of a surrogate pair. It is escaped, so that two names never give the same text. */
export function wideName(bytes: Buffer): string {
  return bytes.toString("utf16le").replace(/\p{Cs}/gu, (half) => `\\u${half.charCodeAt(0).toString(16)}`);
}
