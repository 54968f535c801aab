import { type Attributes, nameFromBytes, permissionsOf, quoted } from "../../../../domain/index.ts";
import { readUint64 } from "../../bytes/fields.ts";
import type { AddLink, Container } from "../../container.ts";
import { corrupt, unsupported } from "../../failures.ts";
import { type Cursor, SquashImage, storedSize } from "./image.ts";

interface FileLayout {
  start: number;
  size: number;
  fragment: number;
  offsetInFragment: number;
  links: number;
}

// Each type has an extended form, whose number is 7 more.
const inodeType = { folder: 1, file: 2, symlink: 3, last: 7 };
const noFragment = 0xffff_ffff;
const longestPath = 4096;

export async function readSquashfs(container: Container): Promise<void> {
  const image = new SquashImage(container.source, container.budget);
  const folders = new Set<number>();
  const linked = new Map<number, AddLink>();

  // Depth first, which is the order that the data was written in.
  async function visit(path: string, inode: Cursor, listedType: number): Promise<void> {
    if (path.length > longestPath) throw unsupported(`a path of more than ${longestPath} characters`);
    const header = await inode.read(16);
    const isExtended = header.readUInt16LE(0) > inodeType.last;
    const type = header.readUInt16LE(0) - (isExtended ? inodeType.last : 0);
    if (type !== listedType) throw corrupt(`${quoted(path)} is not of the type that its folder lists`);
    const number = header.readUInt32LE(12);
    const attributes: Attributes = {
      mode: permissionsOf(header.readUInt16LE(2)),
      uid: await image.ownerId(header.readUInt16LE(4)),
      gid: await image.ownerId(header.readUInt16LE(6)),
      modified: header.readUInt32LE(8) * 1000,
    };
    if (type === inodeType.file) {
      const file = await readFileLayout(inode, isExtended);
      const earlier = file.links > 1 ? linked.get(number) : undefined;
      if (earlier) return earlier(path);
      const addLink = await container.add(path, contentOf(image, file, inode), file.size, () => attributes);
      if (file.links > 1) linked.set(number, addLink);
      return;
    }
    container.budget.countMember(0);
    if (type !== inodeType.folder) {
      const target = type === inodeType.symlink ? await readTarget(inode) : undefined;
      return container.addBare?.({ ...attributes, path, kind: target === undefined ? "special" : "symlink", target });
    }
    if (folders.has(number)) throw corrupt("its folders run in a circle");
    folders.add(number);
    await container.addBare?.({ ...attributes, path, kind: "folder" });
    for await (const child of childrenOf(image, inode, isExtended))
      await visit(path ? `${path}/${child.name}` : child.name, child.inode, child.type);
  }
  await visit("", image.rootInode(), inodeType.folder);
}

async function readFileLayout(inode: Cursor, isExtended: boolean): Promise<FileLayout> {
  const body = await inode.read(isExtended ? 40 : 16);
  const word = (at: number): number => body.readUInt32LE(at);
  return isExtended
    ? {
        start: readUint64(body, 0),
        size: readUint64(body, 8),
        links: word(24),
        fragment: word(28),
        offsetInFragment: word(32),
      }
    : { start: word(0), fragment: word(4), offsetInFragment: word(8), size: word(12), links: 1 };
}

/** `blockSizes` stands at the list that follows the inode. */
async function* contentOf(image: SquashImage, file: FileLayout, blockSizes: Cursor): AsyncGenerator<Buffer> {
  const inFragment = file.fragment === noFragment ? 0 : file.size % image.blockSize;
  const whole = (bytes: Buffer, length: number): Buffer => {
    if (bytes.length !== length) throw corrupt("a block does not have the size that its file needs");
    return bytes;
  };
  let position = file.start;
  for (let left = file.size - inFragment; left > 0; left -= image.blockSize) {
    const field = (await blockSizes.read(4)).readUInt32LE(0);
    const length = Math.min(left, image.blockSize);
    // A block of no size is a hole.
    yield field === 0 ? Buffer.alloc(length) : whole(await image.dataBlock(position, field), length);
    position += storedSize(field);
  }
  if (inFragment === 0) return;
  const fragment = await image.fragment(file.fragment);
  yield whole(fragment.subarray(file.offsetInFragment, file.offsetInFragment + inFragment), inFragment);
}

async function readTarget(inode: Cursor): Promise<string> {
  const length = (await inode.read(8)).readUInt32LE(4);
  if (length > longestPath) throw corrupt("a link's target is too long");
  return nameFromBytes(await inode.read(length));
}

async function* childrenOf(
  image: SquashImage,
  inode: Cursor,
  isExtended: boolean,
): AsyncGenerator<{ name: string; type: number; inode: Cursor }> {
  const body = await inode.read(isExtended ? 24 : 16);
  const listing = image.listing(body.readUInt32LE(isExtended ? 8 : 0), body.readUInt16LE(isExtended ? 18 : 10));
  // The size counts three bytes for "." and "..", which are not stored.
  let left = (isExtended ? body.readUInt32LE(4) : body.readUInt16LE(8)) - 3;
  while (left > 0) {
    const run = await listing.read(12);
    left -= run.length;
    for (let count = run.readUInt32LE(0) + 1; count > 0; count--) {
      const entry = await listing.read(8);
      const name = await listing.read(entry.readUInt16LE(6) + 1);
      left -= entry.length + name.length;
      if (left < 0) throw corrupt("a folder's listing is damaged");
      const child = image.inode(run.readUInt32LE(4), entry.readUInt16LE(0));
      yield { name: nameFromBytes(name), type: entry.readUInt16LE(4), inode: child };
    }
  }
}
