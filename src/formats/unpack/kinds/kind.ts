export type Codec = "gzip" | "bzip2" | "xz" | "zstd";
export type ContainerFormat = Codec | "zip" | "tar" | "deb" | "rpm" | "7z" | "cab" | "msi" | "iso9660";

/** What a file is, going by its bytes. */
export interface FileKind {
  mediaType: string;
  tags: string[];
  /** `unpack` can open it. */
  container: boolean;
  /** `readDetails` may find metadata in it. */
  hasDetails: boolean;
  /** Present when `container` is true. */
  format?: ContainerFormat;
  /** The first bytes do not show whether this is a container. `sniffFile` settles it. */
  undecided?: true;
}

export function plainKind(mediaType: string, ...tags: string[]): FileKind {
  return { mediaType, tags, container: false, hasDetails: false };
}

export function containerKind(format: ContainerFormat, mediaType: string): FileKind {
  return { mediaType, tags: ["archive"], container: true, hasDetails: false, format };
}
