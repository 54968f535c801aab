import {
  type Attributes,
  type EntryKind,
  kindOfMode,
  nameFromBytes,
  permissionsOf,
  quoted,
} from "../../../domain/index.ts";
import { beforeNul, hasMagic, paddingTo } from "../bytes/fields.ts";
import type { ByteReader } from "../bytes/reader.ts";
import type { AddLink, Container } from "../container.ts";
import { corrupt, unsupported } from "../failures.ts";

interface Header {
  length: number;
  alignment: number;
  inode: string;
  mode: number;
  uid: number;
  gid: number;
  links: number;
  seconds: number;
  size: number;
  nameSize: number;
  /** Of the data's bytes, in the "crc" format. */
  sum?: number;
}

interface CpioEntry extends Header {
  path: string;
  kind: EntryKind;
  attributes(): Attributes;
}

const longestName = 4096;

/** Adds the entries of one cpio archive in any of its four formats, and stops after its trailer. */
export async function addCpioMembers(container: Container, reader: ByteReader): Promise<void> {
  // In the new formats only one of a file's names carries the data, usually the last.
  const waiting = new Map<string, CpioEntry[]>();
  const added = new Map<string, AddLink>();
  let namesPutOff = 0;
  for (let entry = await readEntry(reader); entry.path !== "TRAILER!!!"; entry = await readEntry(reader)) {
    const { path, kind, size, inode, attributes } = entry;
    if (kind !== "file") {
      await addBareEntry(container, entry, reader);
    } else if (entry.links < 2 || entry.alignment < 4) {
      await container.add(path, bodyOf(entry, reader), size, attributes);
    } else if (size > 0) {
      const addLink = await container.add(path, bodyOf(entry, reader), size, attributes);
      const names = waiting.get(inode) ?? [];
      for (const name of names) await addLink(name.path);
      namesPutOff -= names.length;
      waiting.delete(inode);
      added.set(inode, addLink);
    } else if (added.has(inode)) {
      await added.get(inode)?.(path);
    } else {
      container.budget.expect(++namesPutOff, 0);
      if (!waiting.get(inode)?.push(entry)) waiting.set(inode, [entry]);
    }
    await reader.skip(paddingTo(entry.alignment, size));
  }
  // Names that never got data belong to empty files.
  for (const { path, attributes } of [...waiting.values()].flat()) await container.add(path, [], 0, attributes);
}

function bodyOf({ path, size, sum }: CpioEntry, reader: ByteReader): AsyncGenerator<Buffer> {
  async function* summed(): AsyncGenerator<Buffer> {
    let total = 0;
    for await (const chunk of reader.take(size)) {
      for (let at = 0; at < chunk.length; at++) total = (total + (chunk[at] as number)) >>> 0;
      yield chunk;
    }
    if (total !== sum) throw corrupt(`the checksum of ${quoted(path)} does not match`);
  }
  return sum === undefined ? reader.take(size) : summed();
}

async function addBareEntry(container: Container, entry: CpioEntry, reader: ByteReader): Promise<void> {
  const { path, kind, size } = entry;
  container.budget.countMember(0);
  // A symlink's data is its target.
  const hasTarget = kind === "symlink" && size <= longestName;
  const target = hasTarget ? nameFromBytes(beforeNul(await reader.read(size))) : undefined;
  if (!hasTarget) await reader.skip(size);
  if (path !== ".") await container.addBare?.({ ...entry.attributes(), path, kind, target });
}

async function readEntry(reader: ByteReader): Promise<CpioEntry> {
  const start = await reader.peek(110);
  if (hasMagic(start, "07070X")) throw unsupported("the payload format of rpm 6 and of files over 4 GiB");
  const header = cpioHeaderOf(start);
  // Fewer bytes than a header has are a cut, which the read reports.
  await reader.read(header?.length ?? 110);
  if (!header) throw corrupt("a cpio header is damaged");
  const { mode, uid, gid, seconds, nameSize } = header;
  const name = await reader.read(nameSize + paddingTo(header.alignment, header.length + nameSize));
  return {
    ...header,
    path: nameFromBytes(beforeNul(name)),
    kind: kindOfMode(mode),
    attributes: () => ({ mode: permissionsOf(mode), uid, gid, modified: seconds * 1000 }),
  };
}

/** Whether these bytes start with a header and a name that ends where it says. Two bytes of magic prove little. */
export function isCpio(head: Buffer): boolean {
  const header = cpioHeaderOf(head);
  if (!header || header.nameSize < 2) return false;
  const end = head.indexOf(0, header.length);
  return header.alignment === 2 ? end === header.length + header.nameSize - 1 && header.mode >= 0o10000 : end > 0;
}

function cpioHeaderOf(bytes: Buffer): Header | undefined {
  const header = hasMagic(bytes, "0707") ? textHeader(bytes.toString("latin1", 0, 110)) : binaryHeader(bytes);
  return header && header.nameSize <= longestName ? header : undefined;
}

function textHeader(text: string): Header | undefined {
  if (/^07070[12][0-9a-f]{104}/i.test(text)) {
    const field = (index: number): number => Number.parseInt(text.slice(6 + 8 * index, 14 + 8 * index), 16);
    // biome-ignore format: in the header's order
    return {
      length: 110, alignment: 4, inode: `${field(7)}:${field(8)}:${field(0)}`, mode: field(1), uid: field(2), gid: field(3),
      links: field(4), seconds: field(5), size: field(6), nameSize: field(11), sum: text[5] === "2" ? field(12) : undefined,
    };
  }
  if (!/^070707[0-7]{70}/.test(text)) return undefined;
  const field = (at: number, length = 6): number => Number.parseInt(text.slice(at, at + length), 8);
  // biome-ignore format: in the header's order
  return {
    length: 76, alignment: 1, inode: text.slice(6, 18), mode: field(18), uid: field(24), gid: field(30),
    links: field(36), seconds: field(48, 11), nameSize: field(59), size: field(65, 11),
  };
}

function binaryHeader(bytes: Buffer): Header | undefined {
  const littleEndian = hasMagic(bytes, "\xc7\x71");
  if (bytes.length < 26 || !(littleEndian || hasMagic(bytes, "\x71\xc7"))) return undefined;
  const word = (index: number): number =>
    littleEndian ? bytes.readUInt16LE(2 * index) : bytes.readUInt16BE(2 * index);
  const long = (index: number): number => word(index) * 0x10000 + word(index + 1);
  // biome-ignore format: in the header's order
  return {
    length: 26, alignment: 2, inode: `${long(1)}`, mode: word(3), uid: word(4), gid: word(5),
    links: word(6), seconds: long(8), nameSize: word(10), size: long(11),
  };
}
