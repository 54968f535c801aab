import { Attribute, alignUp, type FileFacts } from "../../../network/smb/wire/index.ts";
import type { Entry, SharePath } from "../vfs/types.ts";
import { keyOf } from "./open-table.ts";
import type { Handle, UserShare } from "./state.ts";

export const clusterSize = 4096;

export function factsOf({ isFolder, size, created, modified, writable }: Entry): FileFacts {
  return {
    created,
    modified,
    accessed: modified,
    changed: modified,
    size: isFolder ? 0 : size,
    allocated: isFolder ? 0 : alignUp(size, clusterSize),
    attributes: isFolder ? Attribute.directory : Attribute.archive | (writable ? 0 : Attribute.readOnly),
  };
}

export const entryOf = ({ file, share, path }: Handle): Promise<Entry> => file?.stat() ?? share.driver.stat(path);

/** Stands in for an inode number, which drivers do not have. It changes when the file is renamed. */
export const fileNumber = (share: UserShare, path: SharePath): bigint => Bun.hash.xxHash3(keyOf(share, path)) >> 1n;
