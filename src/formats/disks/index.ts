// Reads disk images, their volumes and their file systems in place, with no outside program.
// Damage fails the files concerned. Zeros are given only where the image records them, and never for what is missing.

export { type Bytes, checkRange, readUpTo } from "./bytes.ts";
export { type Disk, openDisk, verifyStored } from "./disk.ts";
export type { ImageFile } from "./images/image.ts";
export { isNamedAsLaterPart, looksLikeDisk, volumeHeadLength } from "./magic.ts";
export { unreadable, type VolumeEntry, volumeTree } from "./volume-tree.ts";
export type { Volume } from "./volumes/index.ts";
