import { type Attributes, type EntryKind, nameFromBytes } from "../../../../domain/index.ts";
import { beforeNul, paddingTo, withoutLeadingDot } from "../../bytes/fields.ts";
import type { ByteReader } from "../../bytes/reader.ts";
import { corrupt, truncated, unsupported } from "../../failures.ts";
import { hasTarChecksum } from "../../kinds/containers.ts";
import { attributesOf, blockSize, decimalOf, nameIn, numberAt, paxRecords } from "./header.ts";
import { expandSparse, readGnuMap, readLeadingMap, type SparseMap } from "./sparse.ts";

export interface TarEntry {
  type: EntryKind;
  path: string;
  /** What a link points at. */
  target: string;
  size: number;
  /** Undefined for a header that stands for nothing in the tree, such as a volume label. */
  attributes?(): Attributes;
  /** Readable until the next entry is asked for. What is left unread is skipped. */
  body: AsyncIterable<Buffer>;
}

/** What the headers in front of an entry say about it. */
interface Extensions {
  values: Map<string, Buffer>;
  sparseMap: SparseMap;
  bytes: number;
}

const longestExtensions = 4 * 2 ** 20;
const longestName = 65_536;
const zeroBlock = Buffer.alloc(blockSize);

// POSIX has readers take any other type for a regular file.
const typesByFlag: Record<string, TarEntry["type"]> = {
  "1": "hardlink",
  "2": "symlink",
  "3": "special",
  "4": "special",
  "5": "folder",
  "6": "special",
  D: "folder",
  V: "special",
  g: "special",
};

/**
 * `endMarker` may be optional only where a digest already proves that the stream is whole. A function is told of a tar
 * that ends between two members without one.
 */
export async function* tarEntries(
  reader: ByteReader,
  endMarker: "required" | "optional" | (() => void) = "required",
): AsyncGenerator<TarEntry> {
  let extensions: Extensions | undefined;
  for (;;) {
    if ((await reader.peek(1)).length === 0) {
      if (endMarker === "required" || extensions || (reader.position === 0 && endMarker !== "optional"))
        throw truncated("the tar has no end marker");
      return endMarker === "optional" ? undefined : endMarker();
    }
    const header = await reader.read(blockSize);
    if (!hasTarChecksum(header)) return checkEnd(header, reader, extensions);

    const flag = String.fromCharCode(header[156] as number);
    if (flag === "M") throw unsupported("a tar that continues another volume");
    if ("xXLK".includes(flag)) {
      extensions ??= { values: new Map(), sparseMap: [], bytes: 0 };
      await readExtension(flag, numberAt(header, 124), reader, extensions);
      continue;
    }
    const { entry, end } = await openEntry(flag, header, reader, extensions);
    extensions = undefined;
    yield entry;
    if (endMarker === "optional") {
      await reader.skip(end - reader.position);
      if ((await reader.peek(1)).length === 0) return;
    }
    await reader.skip(end + paddingTo(blockSize, end) - reader.position);
  }
}

async function checkEnd(header: Buffer, reader: ByteReader, extensions: Extensions | undefined): Promise<void> {
  if (!header.equals(zeroBlock)) throw corrupt("the checksum of a tar header does not match");
  const next = await reader.peek(blockSize);
  if (extensions || !next.equals(zeroBlock.subarray(0, next.length))) throw corrupt("a tar header is blank");
}

async function readExtension(flag: string, size: number, reader: ByteReader, into: Extensions): Promise<void> {
  into.bytes += size;
  if (into.bytes > longestExtensions) throw unsupported("a tar header of more than 4 MiB");
  const bytes = await reader.read(size);
  await reader.skip(paddingTo(blockSize, size));
  if (flag === "L" || flag === "K") {
    into.values.set(flag === "L" ? "path" : "linkpath", beforeNul(bytes));
    return;
  }
  for (const [key, value] of paxRecords(bytes)) {
    if (key === "GNU.sparse.offset" || key === "GNU.sparse.numbytes") into.sparseMap.push(decimalOf(value));
    else if (key === "GNU.sparse.map") into.sparseMap = value.toString().split(",").map(decimalOf);
    else if (value.length > 0) into.values.set(key, value);
  }
}

async function openEntry(
  flag: string,
  header: Buffer,
  reader: ByteReader,
  extensions: Extensions | undefined,
): Promise<{ entry: TarEntry; end: number }> {
  const values = extensions?.values;
  const path = textOf(values?.get("GNU.sparse.name") ?? values?.get("path") ?? nameIn(header));
  const stated = values?.has("size") ? decimalOf(values.get("size")) : numberAt(header, 124);
  const type = typesByFlag[flag] ?? (stated === 0 && (path.endsWith("/") || path === "") ? "folder" : "file");
  const isLink = type === "hardlink" || type === "symlink";
  const target = isLink ? textOf(values?.get("linkpath") ?? beforeNul(header.subarray(157, 257))) : "";
  // Links, devices and folders have no data, whatever size they state.
  const stored = flag >= "1" && flag <= "6" ? 0 : stated;

  const attributes = flag === "g" || flag === "V" ? undefined : () => attributesOf(header, values);

  let map = flag === "S" ? await readGnuMap(header, reader) : extensions?.sparseMap;
  const end = reader.position + stored;
  const realSize = values?.get("GNU.sparse.realsize") ?? values?.get("GNU.sparse.size");
  if (!map || (flag !== "S" && !realSize)) {
    return { entry: { type, path, target, size: stored, attributes, body: reader.take(stored) }, end };
  }
  if (values?.has("GNU.sparse.major")) map = await readLeadingMap(reader);
  if (reader.position > end) throw corrupt("the map of a sparse file is longer than its entry");
  const size = flag === "S" ? numberAt(header, 483) : decimalOf(realSize);
  return { entry: { type, path, target, size, attributes, body: expandSparse(reader, map, size, end) }, end };
}

function textOf(name: Buffer): string {
  if (name.length > longestName) throw unsupported(`a name of more than ${longestName} bytes`);
  return withoutLeadingDot(nameFromBytes(name));
}
