import {
  type Attributes,
  type EntryKind,
  kindOfMode,
  nameFromBytes,
  permissionsOf,
  type Tree,
  type TreeEntry,
} from "../../../../domain/index.ts";
import type { Budget } from "../../budget.ts";
import { entryPath } from "../../bytes/fields.ts";
import { collect } from "../../bytes/reader.ts";
import type { Source } from "../../bytes/source.ts";
import { archiveFailure } from "../../failures.ts";
import { Passwords } from "../../passwords.ts";
import { assertReadable, bodyOf, dataOf } from "./data.ts";
import { findExtra, type ZipEntry, zipEntries } from "./directory.ts";

interface ZipTreeEntry extends TreeEntry {
  stored: ZipEntry;
}

const extraField = { times: 0x5455, owner: 0x7875, ntfs: 0x000a };
const longestTarget = 4096;
const millisecondsFrom1601 = 11_644_473_600_000;

/** A zip lists its entries apart from their data, so one that cannot be read fails alone. */
export function zipTree(source: Source, budget: Budget, passwords = new Passwords()): Tree<ZipTreeEntry> {
  const buffered = source.buffered();
  async function* bytes({ stored }: ZipTreeEntry): AsyncGenerator<Buffer> {
    assertReadable(stored);
    for await (const chunk of bodyOf(stored, dataOf(buffered, stored), budget, passwords)) {
      budget.countMemberBytes(chunk.length);
      yield chunk;
    }
  }
  return {
    randomAccess: true,
    async *entries() {
      let count = 0;
      try {
        for (const stored of zipEntries(source)) {
          budget.expect(++count, 0);
          const size = stored.isFile ? stored.size : 0;
          yield { ...attributesOf(stored), path: entryPath(stored.path), kind: kindOf(stored), size, stored };
        }
      } catch (error) {
        const failure = archiveFailure(error);
        if (!failure) throw error;
        yield { path: "", error: failure };
      }
    },
    bytes,
    async linkTarget(entry) {
      if (entry.kind !== "symlink" || entry.stored.size > longestTarget) return undefined;
      return nameFromBytes(await collect(bytes(entry)));
    },
  };
}

function kindOf({ isFile, unixMode, path }: ZipEntry): EntryKind {
  if (isFile) return "file";
  return /[/\\]$/.test(path) ? "folder" : kindOfMode(unixMode);
}

function attributesOf({ unixMode, extra }: ZipEntry): Attributes {
  const mode = unixMode === 0 ? undefined : permissionsOf(unixMode);
  const owner = findExtra(extra, extraField.owner);
  // Each id has its length in front. Info-ZIP, which defined the field, writes four bytes.
  const hasIds = owner?.length === 11 && owner[1] === 4;
  const ids = hasIds ? { uid: owner.readUInt32LE(2), gid: owner.readUInt32LE(7) } : {};
  return { mode, ...ids, modified: modifiedIn(extra) };
}

/** The header's own time is left out, since it does not say in which zone it is. */
function modifiedIn(extra: Buffer): number | undefined {
  const unix = findExtra(extra, extraField.times);
  if (unix && unix.length >= 5 && unix.readUInt8(0) & 1) return unix.readUInt32LE(1) * 1000;
  const ntfs = findExtra(extra, extraField.ntfs);
  if (!ntfs || ntfs.length < 16 || ntfs.readUInt16LE(4) !== 1) return undefined;
  return Number(ntfs.readBigUInt64LE(8) / 10_000n) - millisecondsFrom1601;
}
