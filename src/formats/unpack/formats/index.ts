import type { Source } from "../bytes/source.ts";
import type { FormatReader } from "../container.ts";
import { notOpened } from "../failures.ts";
import { type Codec, type ContainerFormat, containerIn, type FileKind, type RareCodec } from "../kinds/kind.ts";

const onlyRecognised =
  (what: string): FormatReader =>
  () =>
    Promise.reject(notOpened(what));

const compressed =
  (codec: Codec | RareCodec): FormatReader =>
  async (container) =>
    (await import("./compressed.ts")).readCompressed(container, codec);

// Each is loaded on first use, since every hashing thread loads this file and most meet no archive.
const readers: Record<ContainerFormat, FormatReader> = {
  gzip: compressed("gzip"),
  bzip2: compressed("bzip2"),
  xz: compressed("xz"),
  zstd: compressed("zstd"),
  lzma: compressed("lzma"),
  "lz4-legacy": compressed("lz4-legacy"),
  zip: async (container) => (await import("./zip/index.ts")).readZip(container),
  tar: async (container) => (await import("./tar/index.ts")).readTar(container),
  deb: async (container) => (await import("./deb.ts")).readDeb(container),
  rpm: async (container) => (await import("./rpm/index.ts")).readRpm(container),
  "7z": async (container) => (await import("./seven-zip/index.ts")).readSevenZip(container),
  cab: async (container) => (await import("./cab.ts")).readCab(container),
  msi: async (container) => (await import("./msi/index.ts")).readMsi(container),
  iso9660: async (container) => (await import("./disc.ts")).readDisc(container),
  udf: async (container) => (await import("./disc.ts")).readDisc(container),
  nsis: async (container) => (await import("./seven-zip/index.ts")).readNsis(container),
  burn: async (container) => (await import("./burn.ts")).readBurn(container),
  wim: async (container) => (await import("./seven-zip/index.ts")).readWim(container),
  squashfs: async (container) => (await import("./squashfs/index.ts")).readSquashfs(container),
  cpio: async (container) => (await import("./initramfs.ts")).readInitramfs(container),
  xar: async (container) => (await import("./xar.ts")).readXar(container),
  dmg: async (container) => (await import("./seven-zip/index.ts")).readDmg(container),
  rar: async (container) => (await import("./seven-zip/rar.ts")).readRar(container),
  asar: async (container) => (await import("./asar.ts")).readAsar(container),
  inno: onlyRecognised("an Inno Setup installer"),
  installshield: onlyRecognised("an InstallShield installer"),
  jimage: onlyRecognised("a Java module image (jimage)"),
  "split-part": onlyRecognised("a part of a split zip or 7z"),
  lz4: onlyRecognised("an LZ4 frame"),
  lzip: onlyRecognised("lzip data"),
  compress: onlyRecognised("the data of Unix compress"),
  "encrypted-dmg": onlyRecognised("an encrypted dmg"),
  "pipable-wim": onlyRecognised("a pipable WIM"),
  pbzx: onlyRecognised("a pbzx payload"),
};

export function readerOf(format: ContainerFormat): FormatReader {
  return readers[format];
}

/** A deb or rpm installs its man pages and change logs compressed, so there those stay as they are. */
export async function isUnpackedInside(parent: FileKind, member: FileKind, source: Source): Promise<boolean> {
  const { format } = member;
  const isCompressed =
    format === "gzip" || format === "bzip2" || format === "xz" || format === "zstd" || format === "lzma";
  return isCompressed && (parent.format === "deb" || parent.format === "rpm")
    ? (await import("./compressed.ts")).holdsArchive(format, containerIn(source, member))
    : member.container;
}
