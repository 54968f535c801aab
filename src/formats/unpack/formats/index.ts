import type { Source } from "../bytes/source.ts";
import type { FormatReader } from "../container.ts";
import type { ContainerFormat, FileKind } from "../kinds/kind.ts";
import { readCab } from "./cab.ts";
import { holdsTar, readCompressed } from "./compressed.ts";
import { readDeb } from "./deb.ts";
import { readIso } from "./iso/index.ts";
import { readMsi } from "./msi/index.ts";
import { readRpm } from "./rpm/index.ts";
import { readSevenZip } from "./seven-zip.ts";
import { readTar } from "./tar/index.ts";
import { readZip } from "./zip/index.ts";

const readers: Record<ContainerFormat, FormatReader> = {
  gzip: (container) => readCompressed(container, "gzip"),
  bzip2: (container) => readCompressed(container, "bzip2"),
  xz: (container) => readCompressed(container, "xz"),
  zstd: (container) => readCompressed(container, "zstd"),
  zip: readZip,
  tar: readTar,
  deb: readDeb,
  rpm: readRpm,
  "7z": readSevenZip,
  cab: readCab,
  msi: readMsi,
  iso9660: readIso,
};

export function readerOf(format: ContainerFormat): FormatReader {
  return readers[format];
}

/** A deb or rpm installs its man pages and change logs compressed, so there those stay as they are. */
export async function isUnpackedInside(parent: FileKind, member: FileKind, source: Source): Promise<boolean> {
  const { format } = member;
  const isCompressed = format === "gzip" || format === "bzip2" || format === "xz" || format === "zstd";
  return isCompressed && (parent.format === "deb" || parent.format === "rpm")
    ? holdsTar(format, source)
    : member.container;
}
