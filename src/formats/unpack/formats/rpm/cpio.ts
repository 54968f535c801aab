import { type Attributes, type EntryKind, kindOfMode, nameFromBytes, permissionsOf } from "../../../../domain/index.ts";
import { beforeNul, hasMagic, paddingTo } from "../../bytes/fields.ts";
import type { ByteReader } from "../../bytes/reader.ts";
import type { AddLink, Container } from "../../container.ts";
import { corrupt, unsupported } from "../../failures.ts";

interface CpioEntry {
  path: string;
  kind: EntryKind;
  size: number;
  attributes(): Attributes;
  /** Shared by hard links. Undefined for a file with one name. */
  inode?: string;
}

const longestName = 4096;

/** Adds the regular files of a cpio archive in the "newc" format. */
export async function addCpioMembers(container: Container, reader: ByteReader): Promise<void> {
  // Of a file's names only one carries the data, usually the last.
  const waiting = new Map<string, CpioEntry[]>();
  const added = new Map<string, AddLink>();
  let namesPutOff = 0;
  for (let entry = await readHeader(reader); entry.path !== "TRAILER!!!"; entry = await readHeader(reader)) {
    const { path, kind, size, inode, attributes } = entry;
    if (kind !== "file") {
      await addBareEntry(container, entry, reader);
    } else if (inode === undefined) {
      await container.add(path, reader.take(size), size, attributes);
    } else if (size > 0) {
      const addLink = await container.add(path, reader.take(size), size, attributes);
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
    await reader.skip(paddingTo(4, size));
  }
  // Names that never got data belong to empty files.
  for (const { path, attributes } of [...waiting.values()].flat()) await container.add(path, [], 0, attributes);
  await reader.drain();
}

async function addBareEntry(container: Container, entry: CpioEntry, reader: ByteReader): Promise<void> {
  const { path, kind, size } = entry;
  // A symlink's data is its target.
  const hasTarget = kind === "symlink" && size <= longestName;
  const target = hasTarget ? nameFromBytes(await reader.read(size)) : undefined;
  if (!hasTarget) await reader.skip(size);
  await container.addBare?.({ ...entry.attributes(), path, kind, target });
}

async function readHeader(reader: ByteReader): Promise<CpioEntry> {
  if (hasMagic(await reader.peek(6), "07070X"))
    throw unsupported("the payload format of rpm 6 and of files over 4 GiB");
  const header = (await reader.read(110)).toString("latin1");
  const field = (index: number): number => Number.parseInt(header.slice(6 + 8 * index, 14 + 8 * index), 16);
  const inode = field(0);
  const mode = field(1);
  const links = field(4);
  const size = field(6);
  const nameSize = field(11);
  if (!/^07070[12][0-9a-f]{104}$/i.test(header) || nameSize > longestName) throw corrupt("a cpio header is damaged");
  const name = await reader.read(nameSize + paddingTo(4, header.length + nameSize));
  return {
    path: nameFromBytes(beforeNul(name)),
    kind: kindOfMode(mode),
    size,
    attributes: () => ({ mode: permissionsOf(mode), uid: field(2), gid: field(3), modified: field(5) * 1000 }),
    inode: links > 1 ? `${field(7)}:${field(8)}:${inode}` : undefined,
  };
}
