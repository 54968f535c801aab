import { readText } from "../text/detect.ts";
import { badList, type Reading } from "../types.ts";
import { openSource } from "./opened.ts";
import { type Context, fileHolding, type Source } from "./source.ts";

// An entry, an empty zip, and the two marks of a zip that was meant to span disks, as HashKeeper's are.
const zipStarts = ["PK\x03\x04", "PK\x05\x06", "PK00PK", "PK\x07\x08"];

const unsupported: [magic: RegExp, advice: string][] = [
  [/^(?:7z\xbc\xaf|Rar!\W)/, "is a 7z or RAR archive; unpack it first"],
  [/^.{257}ustar(?:\0| {2}\0)/s, "is a tar archive; unpack it first"],
  [/^\xd0\xcf.\xe0/s, "is an old or password-protected Office file; save it as xlsx or CSV"],
  [/^%PDF-/, "is a PDF document; copy its hashes into a text file"],
  [/^(?:\xff\xfe\0\0|\0\0\xfe\xff)/, "is UTF-32 text; save it as UTF-8"],
];

/** Picks the reader by content; names of files mislead. */
export async function readSource(packed: Source, context: Context): Promise<Reading> {
  const opened = await openSource(packed, context);
  const { source, head, bytes } = opened;
  const start = head.toString("latin1");
  if (zipStarts.some((magic) => start.startsWith(magic))) {
    return (await import("./zip.ts")).readZip(await fileHolding(source, bytes, context), source, context, readSource);
  }
  if (start.startsWith("SQLite format 3\0")) {
    const database = (await import("./sqlite.ts")).openDatabase(await fileHolding(source, bytes, context), context);
    return (
      (await import("../catalogs/kdb.ts")).readKdb(database) ?? (await import("../nsrl/database.ts")).readRds(database)
    );
  }
  if (start.startsWith("HASH\r\n\xff\0")) return (await import("../encase.ts")).readEncase(head, bytes);
  const advice = unsupported.find(([magic]) => magic.test(start))?.[1];
  if (advice) throw badList(`the list ${advice}`);
  return readText(opened, context);
}
