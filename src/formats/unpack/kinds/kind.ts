import type { Source } from "../bytes/source.ts";

export type Codec = "gzip" | "bzip2" | "xz" | "zstd";
/** Codecs whose start proves less, and which only archives use. */
export type RareCodec = "lzma" | "lz4-legacy";
// biome-ignore format: a list of names
type Opened = "zip" | "tar" | "deb" | "rpm" | "7z" | "cab" | "msi" | "iso9660" | "udf" | "nsis" | "burn" | "wim" | "squashfs"
  | "cpio" | "xar" | "dmg" | "rar" | "asar";
type OnlyRecognised =
  | "inno"
  | "installshield"
  | "jimage"
  | "split-part"
  | "lz4"
  | "lzip"
  | "compress"
  | "pbzx"
  | "pipable-wim"
  | "encrypted-dmg";
export type ContainerFormat = Codec | RareCodec | Opened | OnlyRecognised;

/** What a file is, going by its bytes. */
export interface FileKind {
  mediaType: string;
  tags: string[];
  /** It holds other files. `unpack` opens it, or says why not. */
  container: boolean;
  /** `readDetails` may find metadata in it. */
  hasDetails: boolean;
  /** Present when `container` is true. */
  format?: ContainerFormat;
  /** Where the container starts, if it stands behind a program or another prefix. */
  offset?: number;
  /** Where it ends, if the signature of that program follows. */
  end?: number;
  /** The first bytes do not show whether this is a container. `sniffFile` settles it. */
  undecided?: true;
}

export function plainKind(mediaType: string, ...tags: string[]): FileKind {
  return { mediaType, tags, container: false, hasDetails: false };
}

export function containerKind(format: ContainerFormat, mediaType: string): FileKind {
  return { mediaType, tags: ["archive"], container: true, hasDetails: false, format };
}

/** The part of a file that its container takes. */
export function containerIn(file: Source, { offset = 0, end = file.size }: FileKind): Source {
  return file.slice(offset, end - offset);
}
