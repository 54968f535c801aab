import { beforeNul, hasMagic } from "../bytes/fields.ts";
import { Source } from "../bytes/source.ts";
import { Spool } from "../bytes/spool.ts";
import type { Container } from "../container.ts";
import { corrupt, truncated, unsupported } from "../failures.ts";
import { windowsText } from "./legacy-names.ts";

interface CabFile {
  name: string;
  folder: number;
  /** Where the file starts in its folder, which is one compressed stream of many files. */
  offset: number;
  size: number;
}

interface Cabinet {
  /** Each folder's record: where its blocks start, how many there are, and their compression. */
  folders: Buffer[];
  files: CabFile[];
  reservedPerBlock: number;
}

const headerSize = 36;
const flag = { inSet: 0x03, hasReserve: 0x04 };
const firstContinuedFolder = 0xfffd;
const utf8Attribute = 0x80;

export async function readCab(container: Container): Promise<void> {
  await extractCabinet(container, container.source, async (name, data) => {
    await container.add(name.replaceAll("\\", "/"), data.chunks(), data.size);
  });
}

export async function extractCabinet(
  { budget, scratchFolder }: Container,
  source: Source,
  onFile: (name: string, data: Source) => Promise<void>,
): Promise<void> {
  const { folders, files, reservedPerBlock } = parseCabinet(source.buffered());
  budget.expect(
    files.length,
    files.reduce((sum, file) => sum + file.size, 0),
  );
  const { runSevenZip } = await import("../codecs/seven-zip.ts");
  for (const [index, inFolder] of Map.groupBy(files, (file) => file.folder)) {
    const folder = folders[index];
    if (!folder) throw corrupt("a file lies in a folder that does not exist");
    const size = inFolder.reduce((end, file) => Math.max(end, file.offset + file.size), 0);
    if (size >= 2 ** 31) throw corrupt("a file lies beyond the largest folder");
    using spool = new Spool(scratchFolder);
    if (size > 0) {
      await runSevenZip(["x", "-tcab", "-so"], folderAsCabinet(source, folder, reservedPerBlock, size), (chunk) => {
        budget.countDecodedBytes(chunk.length);
        spool.write(chunk);
      });
    }
    const data = spool.source();
    for (const file of inFolder) await onFile(file.name, data.slice(file.offset, file.size));
  }
}

function parseCabinet(source: Source): Cabinet {
  const header = source.read(0, headerSize);
  if (!hasMagic(header, "MSCF")) throw corrupt("a cabinet's header is damaged");
  if (header.readUInt32LE(8) > source.size) throw truncated("the cabinet is shorter than its header says");
  const textAt = (at: number): Buffer => beforeNul(source.readUpTo(at, 1024));

  const flags = header.readUInt16LE(30);
  const reserve = flags & flag.hasReserve ? source.read(headerSize, 4) : Buffer.alloc(4);
  let at = headerSize + (flags & flag.hasReserve ? 4 + reserve.readUInt16LE(0) : 0);
  // The previous and the next cabinet of a set each have a file name and a disk name.
  const neighbours = (flags & 1) + ((flags & flag.inSet) >> 1);
  for (let skipped = 0; skipped < 2 * neighbours; skipped++) at += textAt(at).length + 1;
  const folderSize = 8 + reserve.readUInt8(2);
  const folders = Array.from({ length: header.readUInt16LE(26) }, (_, index) =>
    source.read(at + index * folderSize, 8),
  );

  at = header.readUInt32LE(16);
  const files = Array.from({ length: header.readUInt16LE(28) }, (): CabFile => {
    const record = source.read(at, 16);
    const rawName = textAt(at + 16);
    at += 16 + rawName.length + 1;
    const folder = record.readUInt16LE(8);
    if (folder >= firstContinuedFolder) throw unsupported("a file that spans several cabinets");
    const name = windowsText(rawName, record.readUInt16LE(14) & utf8Attribute ? 65001 : 0);
    return { name, folder, offset: record.readUInt32LE(4), size: record.readUInt32LE(0) };
  });
  return { folders, files, reservedPerBlock: reserve.readUInt8(3) };
}

/**
 * A cabinet with one file that covers one whole folder. 7-Zip decodes it (MSZIP, LZX or Quantum) and verifies its
 * blocks' checksums, while names, order and files that share their bytes stay in our hands.
 */
function folderAsCabinet(source: Source, folder: Buffer, reservedPerBlock: number, size: number): Source {
  const folderAt = 40;
  const fileAt = 48;
  const blocksAt = 66;
  const blocks = source.slice(folder.readUInt32LE(0));
  const header = Buffer.alloc(blocksAt);
  header.write("MSCF");
  header.writeUInt32LE(Math.min(blocksAt + blocks.size, 0xffff_ffff), 8);
  header.writeUInt32LE(fileAt, 16);
  header.set([3, 1, 1, 0, 1, 0, flag.hasReserve], 24); // version 1.3, one folder, one file
  header.writeUInt8(reservedPerBlock, 39);
  header.set(folder, folderAt);
  header.writeUInt32LE(blocksAt, folderAt);
  header.writeUInt32LE(size, fileAt);
  header.write("f", fileAt + 16);
  return Source.joined(Source.ofBuffer(header), blocks);
}
