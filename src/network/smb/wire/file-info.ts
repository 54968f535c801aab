import { malformed } from "../errors.ts";
import { alignUp, fileTime, raw, record, size64, slice, u8, u32, utf16, type ValuesOf } from "./record.ts";

/** The information classes of MS-FSCC 2.4 and 2.5. */
export const FileClass = {
  directory: 1,
  fullDirectory: 2,
  bothDirectory: 3,
  basic: 4,
  standard: 5,
  internal: 6,
  ea: 7,
  access: 8,
  rename: 10,
  names: 12,
  disposition: 13,
  position: 14,
  fullEa: 15,
  mode: 16,
  alignment: 17,
  all: 18,
  allocation: 19,
  endOfFile: 20,
  alternateName: 21,
  streams: 22,
  compression: 28,
  networkOpen: 34,
  attributeTag: 35,
  idBothDirectory: 37,
  idFullDirectory: 38,
} as const;
export const FileSystemClass = { volume: 1, size: 3, device: 4, attributes: 5, fullSize: 7, sectorSize: 11 } as const;
export const Attribute = { readOnly: 1, hidden: 2, directory: 0x10, archive: 0x20, reparsePoint: 0x400 } as const;
/** MS-FSCC 2.1.2.1. */
export const ReparseTag = {
  mountPoint: 0xa0000003,
  dfs: 0x8000000a,
  symlink: 0xa000000c,
  linuxSymlink: 0xa000001d,
} as const;

/** Whether a reparse point with this tag stands for another name, and not for content of its own. */
export const isNameSurrogate = (tag: number): boolean => (tag & 0x20000000) !== 0;

export const times = { created: fileTime, accessed: fileTime, modified: fileTime, changed: fileTime };

/** The run of fields that several replies share. */
export const fileFacts = { ...times, allocated: size64, size: size64, attributes: u32 };
export type FileFacts = ValuesOf<typeof fileFacts>;
export type DirectoryEntry = FileFacts & { name: string; reparseTag: number };

export const networkOpenInfo = record({ ...fileFacts, reserved: u32 });
export const attributeTagInfo = record({ attributes: u32, reparseTag: u32 });
export const dispositionInfo = record({ deletePending: u8 });
export const fullSizeInfo = record({
  totalUnits: size64,
  callerFreeUnits: size64,
  freeUnits: size64,
  sectorsPerUnit: u32,
  bytesPerSector: u32,
});

const renamePart = record({ replace: u8, reserved: raw(15), nameLength: u32 });
// Windows refuses a buffer shorter than its own padded C structure.
const shortestRenameInfo = 24;

export const renameInfo = {
  encode({ path, replace }: { path: string; replace: boolean }): Buffer {
    const name = utf16(path);
    const fixed = renamePart.encode({ replace: Number(replace), nameLength: name.length });
    return Buffer.concat([fixed, name], Math.max(shortestRenameInfo, fixed.length + name.length));
  },
  decode(bytes: Buffer): { path: string; replace: boolean } {
    const { replace, nameLength } = renamePart.decode(bytes);
    return { path: slice(bytes, renamePart.size, nameLength).toString("utf16le"), replace: replace !== 0 };
  },
};

/** How every form of directory entry but the bare name starts. */
export const entryFields = {
  next: u32,
  index: u32,
  ...times,
  size: size64,
  allocated: size64,
  attributes: u32,
  nameLength: u32,
};
// The last field is EaSize, which holds the tag if the entry is a reparse point.
const entryPart = record({ ...entryFields, reparseTag: u32 });

export const fullDirectoryInfo = {
  encode(entries: readonly DirectoryEntry[]): Buffer {
    const encoded = entries.map((entry, index) => {
      const name = utf16(entry.name);
      const next = index < entries.length - 1 ? alignUp(entryPart.size + name.length, 8) : 0;
      return Buffer.concat([entryPart.encode({ ...entry, next, nameLength: name.length }), name], next || undefined);
    });
    return Buffer.concat(encoded);
  },
  decode(bytes: Buffer): DirectoryEntry[] {
    const entries: DirectoryEntry[] = [];
    for (let at = 0; ; ) {
      const { next, index: _, nameLength, ...facts } = entryPart.decode(bytes, at);
      const name = slice(bytes, at + entryPart.size, nameLength).toString("utf16le");
      // A name with a separator could lead whoever joins it to a path out of the folder.
      if (name === "" || /[\\/\0]/.test(name)) throw malformed("a listed name is empty or holds a separator");
      entries.push({ ...facts, name });
      if (next === 0) return entries;
      if (next < entryPart.size + nameLength) throw malformed("directory entries overlap");
      at += next;
    }
  },
};
