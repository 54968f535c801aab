// The formats that 7-Zip decodes, and what must be checked or put right for each.

import { crc32 } from "node:zlib";
import type { Container } from "../../container.ts";
import { corrupt, notOpened, truncated } from "../../failures.ts";
import { endsInDmg } from "../../kinds/embedded.ts";
import { extractWithSevenZip } from "./extract.ts";
import type { ListedEntry } from "./listing.ts";

const nsisFlag = { noCrc: 4 };

export function readSevenZip(container: Container): Promise<void> {
  return extractWithSevenZip(container, {
    switches: ["-t7z"],
    // A member that was read from a pipe has no name, and 7-Zip names it after the archive, which it knows as this.
    pathOf: ({ path }, count) => (count === 1 && path === "archive~" ? container.name.replace(/\.7z$/i, "") : path),
  });
}

export function readWim(container: Container): Promise<void> {
  const header = container.source.read(0, 48);
  if (header.readUInt16LE(42) > 1) throw notOpened("a part of a split WIM");
  return extractWithSevenZip(container, {
    switches: ["-twim", "-sns"],
    select(entries) {
      const files = wimFiles(entries);
      // 7-Zip passes over an image whose list it cannot find. Each of several images is a folder.
      const images = header.readUInt32LE(44);
      const roots = files.filter(({ path }) => !path.includes("/")).length;
      if (images > 1 ? roots !== images : roots === 0)
        throw corrupt("the list of an image's files is missing or empty");
      return files;
    },
  });
}

/** A WIM stores each content once, under its SHA-1. 7-Zip adds the image's description as a file, and a nameless stream to each link. */
function wimFiles(entries: ListedEntry[]): ListedEntry[] {
  const firsts = new Map<string | undefined, string>();
  return entries
    .filter(({ path, sha1 }) => sha1 || !/^\[\d+\]\.xml$|:$/.test(path))
    .map((entry) => {
      // A link has a name for the system and, after it, one for people.
      if (entry.target) return { ...entry, target: entry.target.split(" : ").at(-1)?.replaceAll("\\", "/") };
      if (entry.kind !== "file" || !entry.sha1) return entry;
      // 7-Zip gives a file whose data the image lacks as an empty one.
      if (!entry.size) throw corrupt("the data of a file is missing");
      const sameAs = firsts.get(entry.sha1);
      if (sameAs === undefined) firsts.set(entry.sha1, entry.path);
      return { ...entry, sameAs };
    });
}

/** 7-Zip does not look at the installer's CRC, which is all that guards its data. */
export function readNsis(container: Container): Promise<void> {
  const { file, source } = container;
  const header = source.read(0, 28);
  const size = header.readUInt32LE(24);
  if (size > source.size) throw truncated("the installer is shorter than its header says");
  if (!(header.readUInt32LE(0) & nsisFlag.noCrc)) {
    const end = source.offset - file.offset + size - 4;
    let crc = 0;
    for (const chunk of file.slice(512, end - 512).chunks()) crc = crc32(chunk, crc);
    if (crc !== file.read(end, 4).readUInt32LE(0)) throw corrupt("the installer's checksum does not match");
  }
  return extractWithSevenZip(container, { switches: ["-tnsis"], source: file });
}

/** Only a read from start to end verifies the checksums of a dmg's partitions. */
async function verifyPartitions({ source, budget }: Container): Promise<void> {
  const { runSevenZip } = await import("../../codecs/seven-zip.ts");
  let decoded = 0;
  await runSevenZip(["x", "-tdmg", "-so"], source, (chunk) => {
    decoded += chunk.length;
    // Much of a volume may be free space, which is no sign of a bomb.
    budget.expect(0, decoded / 4);
  });
}

export async function readDmg(container: Container): Promise<void> {
  if (endsInDmg(container.source)) await verifyPartitions(container);
  await extractWithSevenZip(container, {
    // Without a type, 7-Zip goes on into the file system.
    switches: ["-sns-"],
    select(entries) {
      // It would give each hard link as an empty file.
      if (entries.some(({ path }) => /HFS\+ Private Data\]?\/iNode/.test(path)))
        throw notOpened("a dmg with hard links");
      if (!entries.some(({ kind }) => kind === "folder")) throw notOpened("a dmg without one HFS+ or APFS volume");
      return entries.filter(({ path }) => !/HFS\+ Private (Directory )?Data/.test(path));
    },
  });
}
