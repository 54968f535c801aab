import type { Source } from "../bytes/source.ts";
import type { FormatReader } from "../container.ts";
import { notOpened } from "../failures.ts";
import { type ContainerFormat, containerIn, type FileKind } from "../kinds/kind.ts";
import { readAsar } from "./asar.ts";
import { readBurn } from "./burn.ts";
import { readCab } from "./cab.ts";
import { holdsArchive, readCompressed } from "./compressed.ts";
import { readDeb } from "./deb.ts";
import { readDisc } from "./disc.ts";
import { readInitramfs } from "./initramfs.ts";
import { readMsi } from "./msi/index.ts";
import { readRpm } from "./rpm/index.ts";
import { readDmg, readNsis, readSevenZip, readWim } from "./seven-zip/index.ts";
import { readRar } from "./seven-zip/rar.ts";
import { readSquashfs } from "./squashfs/index.ts";
import { readTar } from "./tar/index.ts";
import { readXar } from "./xar.ts";
import { readZip } from "./zip/index.ts";

const onlyRecognised =
  (what: string): FormatReader =>
  () =>
    Promise.reject(notOpened(what));

const readers: Record<ContainerFormat, FormatReader> = {
  gzip: (container) => readCompressed(container, "gzip"),
  bzip2: (container) => readCompressed(container, "bzip2"),
  xz: (container) => readCompressed(container, "xz"),
  zstd: (container) => readCompressed(container, "zstd"),
  lzma: (container) => readCompressed(container, "lzma"),
  "lz4-legacy": (container) => readCompressed(container, "lz4-legacy"),
  zip: readZip,
  tar: readTar,
  deb: readDeb,
  rpm: readRpm,
  "7z": readSevenZip,
  cab: readCab,
  msi: readMsi,
  iso9660: readDisc,
  udf: readDisc,
  nsis: readNsis,
  burn: readBurn,
  wim: readWim,
  squashfs: readSquashfs,
  cpio: readInitramfs,
  xar: readXar,
  dmg: readDmg,
  rar: readRar,
  asar: readAsar,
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
    ? holdsArchive(format, containerIn(source, member))
    : member.container;
}
