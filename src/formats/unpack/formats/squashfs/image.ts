import type { Budget } from "../../budget.ts";
import { readUint64 } from "../../bytes/fields.ts";
import type { Source } from "../../bytes/source.ts";
import { type BlockCompression, decodeBlock } from "../../codecs/index.ts";
import { corrupt, notOpened, truncated } from "../../failures.ts";

const compressions: (BlockCompression | undefined)[] = [undefined, "zlib", "lzma", "lzo", "xz", "lz4", "zstd"];
const metadataSize = 8192;
const storedBit = 1 << 24;
const mostCachedMetadata = 1024;
const cachedFragmentBytes = 16 * 2 ** 20;

/** The blocks and tables of a squashfs 4 image. */
export class SquashImage {
  readonly blockSize: number;
  readonly #header: Buffer;
  readonly #compression: BlockCompression;
  readonly #metadata = new Map<number, { bytes: Buffer; next: number }>();
  readonly #fragments = new Map<number, Buffer>();

  constructor(
    private readonly source: Source,
    private readonly budget: Budget,
  ) {
    const header = source.read(0, 96);
    if (header.readUInt16LE(28) !== 4 || header[0] !== 0x68) throw notOpened("a squashfs older than version 4");
    const compression = compressions[header.readUInt16LE(20)];
    this.blockSize = header.readUInt32LE(12);
    if (
      !compression ||
      this.blockSize !== 2 ** header.readUInt16LE(22) ||
      this.blockSize > 2 ** 20 ||
      this.blockSize < 4096
    )
      throw corrupt("its superblock is damaged");
    if (readUint64(header, 40) > source.size) throw truncated("the image is shorter than its superblock says");
    this.#header = header;
    this.#compression = compression;
  }

  rootInode(): Cursor {
    return this.inode(this.#header.readUInt32LE(34), this.#header.readUInt16LE(32));
  }

  inode(block: number, offset: number): Cursor {
    return new Cursor(this, readUint64(this.#header, 64) + block, offset);
  }

  listing(block: number, offset: number): Cursor {
    return new Cursor(this, readUint64(this.#header, 72) + block, offset);
  }

  async ownerId(index: number): Promise<number> {
    if (index >= this.#header.readUInt16LE(26)) throw corrupt("an owner is not in its table");
    return (await this.#row(48, index, 4)).readUInt32LE(0);
  }

  /** A block that holds the ends of many files. */
  async fragment(index: number): Promise<Buffer> {
    if (index >= this.#header.readUInt32LE(16)) throw corrupt("a fragment is not in its table");
    return cached(this.#fragments, index, cachedFragmentBytes / this.blockSize, async () => {
      const row = await this.#row(80, index, 16);
      return this.dataBlock(readUint64(row, 0), row.readUInt32LE(8));
    });
  }

  /** `field` is the block's size in the image, with a bit for one that is not compressed. */
  dataBlock(position: number, field: number): Promise<Buffer> {
    if (field >= 2 * storedBit || storedSize(field) > this.blockSize)
      throw corrupt("a block is larger than blocks are");
    return this.#decoded(this.source.read(position, storedSize(field)), field < storedBit, this.blockSize);
  }

  metadataBlock(position: number): Promise<{ bytes: Buffer; next: number }> {
    return cached(this.#metadata, position, mostCachedMetadata, async () => {
      const field = this.source.read(position, 2).readUInt16LE(0);
      const packed = this.source.read(position + 2, field & 0x7fff);
      return { bytes: await this.#decoded(packed, field < 0x8000, metadataSize), next: position + 2 + packed.length };
    });
  }

  #row(tableField: number, index: number, size: number): Promise<Buffer> {
    const pointer = readUint64(this.#header, tableField) + 8 * Math.floor((index * size) / metadataSize);
    return new Cursor(this, readUint64(this.source.read(pointer, 8), 0), (index * size) % metadataSize).read(size);
  }

  async #decoded(bytes: Buffer, isCompressed: boolean, largest: number): Promise<Buffer> {
    const decoded = isCompressed ? await decodeBlock(this.#compression, bytes, largest) : bytes;
    this.budget.countDecodedBytes(decoded.length);
    return decoded;
  }
}

export function storedSize(field: number): number {
  return field % storedBit;
}

/** Reads on through metadata blocks. */
export class Cursor {
  constructor(
    private readonly image: SquashImage,
    private position: number,
    private offset: number,
  ) {}

  async read(length: number): Promise<Buffer> {
    const pieces: Buffer[] = [];
    for (let left = length; left > 0; ) {
      const { bytes, next } = await this.image.metadataBlock(this.position);
      if (this.offset >= bytes.length) throw corrupt("a record lies outside its block");
      const piece = bytes.subarray(this.offset, this.offset + left);
      pieces.push(piece);
      left -= piece.length;
      this.offset += piece.length;
      if (this.offset === bytes.length) [this.position, this.offset] = [next, 0];
    }
    return pieces.length === 1 ? (pieces[0] as Buffer) : Buffer.concat(pieces);
  }
}

/** Keeps the values that were used last. */
async function cached<Value>(
  cache: Map<number, Value>,
  key: number,
  most: number,
  load: () => Promise<Value>,
): Promise<Value> {
  const value = cache.get(key) ?? (await load());
  cache.delete(key);
  cache.set(key, value);
  if (cache.size > most) cache.delete(cache.keys().next().value as number);
  return value;
}
