import { readText } from "../text/detect.ts";
import { badList, type Reading } from "../types.ts";
import { type Bytes, type Context, fileHolding, peek, type Source } from "./source.ts";

const headSize = 4096;
const deepestNesting = 4;

// An entry, an empty zip, and the two marks of a zip that was meant to span disks, as HashKeeper's are.
const zipStarts = ["PK\x03\x04", "PK\x05\x06", "PK00PK", "PK\x07\x08"];

const unsupported: [magic: RegExp, advice: string][] = [
  [/^\xfd7zXZ/, "is compressed with xz; pipe it through xzcat"],
  [/^BZh\d1AY/, "is compressed with bzip2; pipe it through bzcat"],
  [/^\x28\xb5\x2f\xfd/, "is compressed with zstd; pipe it through zstdcat"],
  [/^(?:7z\xbc\xaf|Rar!\W)/, "is a 7z or RAR archive; unpack it first"],
  [/^.{257}ustar(?:\0| {2}\0)/s, "is a tar archive; unpack it first"],
  [/^\xd0\xcf.\xe0/s, "is an old or password-protected Office file; save it as xlsx or CSV"],
  [/^%PDF-/, "is a PDF document; copy its hashes into a text file"],
  [/^(?:\xff\xfe\0\0|\0\0\xfe\xff)/, "is UTF-32 text; save it as UTF-8"],
];

export interface Opened {
  source: Source;
  head: Buffer;
  /** All of the bytes, the head included. */
  bytes: Bytes;
}

/** Opens a source, looking through any gzip around it. */
export async function openSource(source: Source, context: Context): Promise<Opened> {
  if (context.depth > deepestNesting) throw badList(`archives are nested more than ${deepestNesting} deep`);
  let size = 0;
  const isEnough = (chunk: Uint8Array): boolean => {
    size += chunk.length;
    return size >= headSize;
  };
  const { head: chunks, all: bytes } = await peek(source.open(), isEnough, context);
  const head = Buffer.concat(chunks, Math.min(size, headSize));
  if (head[0] !== 0x1f || head[1] !== 0x8b) return { source, head, bytes };
  const { gunzipped } = await import("./gzip.ts");
  return openSource(gunzipped(source, bytes), { ...context, depth: context.depth + 1 });
}

/** Picks the reader by content; names of files mislead. */
export async function readSource(packed: Source, context: Context): Promise<Reading> {
  const opened = await openSource(packed, context);
  const { source, head, bytes } = opened;
  const start = head.toString("latin1");
  if (zipStarts.some((magic) => start.startsWith(magic))) {
    return (await import("./zip.ts")).readZip(await fileHolding(source, bytes, context), source, context);
  }
  if (start.startsWith("SQLite format 3\0")) {
    return (await import("../nsrl/database.ts")).readDatabase(await fileHolding(source, bytes, context), context);
  }
  if (start.startsWith("HASH\r\n\xff\0")) return (await import("../encase.ts")).readEncase(head, bytes);
  const advice = unsupported.find(([magic]) => magic.test(start))?.[1];
  if (advice) throw badList(`the list ${advice}`);
  return readText(opened, context);
}
