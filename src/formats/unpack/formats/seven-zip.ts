import { nameFromBytes, quoted } from "../../../domain/index.ts";
import type { Source } from "../bytes/source.ts";
import { Spool } from "../bytes/spool.ts";
import type { Container } from "../container.ts";
import { corrupt, encrypted } from "../failures.ts";
import { checked } from "./checked.ts";

interface ListedEntry {
  path: string;
  size: number;
  crc?: number;
  isFile: boolean;
  isEncrypted: boolean;
}

/**
 * 7-Zip cannot pause, so it writes all members, one after the other, to a single spool. Its listing says where to
 * cut, and each piece's CRC confirms the cut.
 */
export async function readSevenZip(container: Container): Promise<void> {
  const { runSevenZip } = await import("../codecs/seven-zip.ts");
  const { source, budget, scratchFolder } = container;
  using listing = new Spool(scratchFolder);
  await runSevenZip(["l", "-t7z", "-slt", "-ba"], source, (chunk) => {
    budget.countDecodedBytes(chunk.length);
    listing.write(chunk);
  });

  let members = 0;
  let bytes = 0;
  for (const entry of listedEntries(listing.source())) {
    if (entry.isEncrypted) throw encrypted(quoted(entry.path));
    if (entry.isFile) members++;
    bytes += entry.size;
    budget.expect(members, bytes);
  }

  using spool = new Spool(scratchFolder);
  await runSevenZip(["x", "-t7z", "-so"], source, (chunk) => {
    budget.countDecodedBytes(chunk.length);
    spool.write(chunk);
  });
  const data = spool.source();
  if (data.size !== bytes) throw corrupt("its members do not have the sizes that are listed for them");
  let offset = 0;
  for (const entry of listedEntries(listing.source())) {
    // A member that was read from a pipe has no name, and 7-Zip names it after the archive, which it knows as this.
    const path = members === 1 && entry.path === "archive~" ? container.name.replace(/\.7z$/i, "") : entry.path;
    if (entry.isFile) await container.add(path, checked(data.slice(offset, entry.size).chunks(), entry), entry.size);
    offset += entry.size;
  }
}

/** The listing has a paragraph of `Key = value` lines for each entry. 7-Zip turns line breaks in names into `_`. */
function* listedEntries(listing: Source): Generator<ListedEntry> {
  let pending: Buffer = Buffer.alloc(0);
  for (const chunk of listing.chunks()) {
    pending = Buffer.concat([pending, chunk]);
    for (let end = pending.indexOf("\n\n"); end >= 0; end = pending.indexOf("\n\n")) {
      const entry = parseEntry(nameFromBytes(pending.subarray(0, end)));
      if (entry) yield entry;
      pending = pending.subarray(end + 2);
    }
    if (pending.length > 2 ** 20) throw corrupt("a member's name is too long");
  }
}

function parseEntry(paragraph: string): ListedEntry | undefined {
  const lines = paragraph.split("\n");
  const field = (key: string): string | undefined =>
    lines.find((line) => line.startsWith(`${key} = `))?.slice(key.length + 3);
  const path = field("Path");
  if (path === undefined) return undefined;
  const crc = field("CRC");
  // Windows letters, then a Unix mode if there is one: "A -rw-r--r--".
  const isSpecial = /^[A-Z]*D|(^| )[dlbc][-r][-w]/.test(field("Attributes") ?? "");
  return {
    path,
    size: Number(field("Size") ?? 0),
    crc: crc ? Number.parseInt(crc, 16) : undefined,
    isFile: !isSpecial && field("Folder") !== "+" && field("Anti") !== "+",
    isEncrypted: field("Encrypted") === "+",
  };
}
