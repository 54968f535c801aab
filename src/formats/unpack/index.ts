// Recognises files by their content, and reads archives and packages, with no outside program.
// Names in an archive are text and never touch the disk. Size, depth and ratio are bounded, and damage is reported.

export { openArchive } from "./archive-tree.ts";
export { decompressFile } from "./codecs/index.ts";
export { detailsOf, readDetails } from "./details.ts";
export { rpmSignature } from "./formats/rpm/signature.ts";
export { defaultUnpackLimits, type UnpackLimits } from "./limits.ts";
export {
  type ContainerFormat,
  endsLikeContainer,
  type FileKind,
  looksLikeContainer,
  sniff,
  sniffBytes,
  sniffFile,
  sniffLength,
  sniffSource,
} from "./sniff.ts";
export type * from "./types.ts";
export { unpack } from "./unpack.ts";
