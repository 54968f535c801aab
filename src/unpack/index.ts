export { decompressFile } from "./codecs/index.ts";
export { readDetails } from "./details.ts";
export { defaultUnpackLimits, type UnpackLimits } from "./limits.ts";
export { type ContainerFormat, type FileKind, sniff, sniffFile, sniffLength } from "./sniff.ts";
export type * from "./types.ts";
export { unpack } from "./unpack.ts";
