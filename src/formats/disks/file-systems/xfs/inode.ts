import { type Bytes, cached, field, isPowerOfTwo, read, u64be } from "../../bytes.ts";
import { hasOwnCrc32c } from "../../codecs/checksums.ts";
import { Extents } from "../../extents.ts";
import { damaged, unsupported } from "../../failures.ts";

export const forkFormat = { local: 1, extents: 2, tree: 3 };

export interface Fork {
  format: number;
  bytes: Buffer;
  extentCount: number;
}

export interface Inode {
  record: Buffer;
  mode: number;
  size: number;
  data: Fork;
  attributes?: Fork;
  hasBigTimes: boolean;
}

/** Where things lie in an XFS volume. */
export class Xfs {
  readonly superblock: Buffer;
  readonly blockSize: number;
  /** Version 5, whose records have checksums and longer headers. */
  readonly hasChecksums: boolean;
  readonly #tables: Bytes;

  constructor(readonly volume: Bytes) {
    this.superblock = read(volume, 0, Math.max(512, read(volume, 102, 2).readUInt16BE(0)));
    this.blockSize = this.superblock.readUInt32BE(4);
    const version = this.superblock.readUInt16BE(100) & 15;
    this.hasChecksums = version === 5;
    if (version !== 4 && version !== 5) throw unsupported(`XFS version ${version}`);
    this.verify(this.superblock, 224, "its superblock");
    if (this.hasChecksums && this.superblock.readUInt32BE(216) > 0x1ff) throw unsupported("XFS with these features");
    if (
      !isPowerOfTwo(this.blockSize) ||
      this.blockSize < 512 ||
      this.blockSize * 2 ** this.superblock.readUInt8(192) > 65536
    )
      throw damaged("its superblock is impossible");
    this.#tables = cached(volume);
  }

  verify(record: Buffer, checksumAt: number, what: string): void {
    if (this.hasChecksums && !hasOwnCrc32c(record, checksumAt)) throw damaged(`${what} fails its checksum`);
  }

  /** A block's number has its allocation group in its high bits. */
  positionOf(block: number): number {
    const span = 2 ** this.superblock.readUInt8(124);
    return (Math.floor(block / span) * this.superblock.readUInt32BE(84) + (block % span)) * this.blockSize;
  }

  inode(number: number): Inode {
    const length = this.superblock.readUInt16BE(104);
    const perBlock = this.blockSize / length;
    const record = read(
      this.#tables,
      this.positionOf(Math.floor(number / perBlock)) + (number % perBlock) * length,
      length,
    );
    const mode = record.readUInt16BE(2);
    if (record.readUInt16BE(0) !== 0x494e || mode === 0) throw damaged(`inode ${number} is not in use`);
    this.verify(record, 100, `inode ${number}`);
    if (this.hasChecksums && u64be(record, 152) !== number) throw damaged(`inode ${number} is another`);
    const flags = this.hasChecksums ? record.readUInt32BE(124) : 0;
    const hasWideCounts = flags & 16;
    const start = this.hasChecksums ? 176 : 100;
    const split = record[82] ? start + record.readUInt8(82) * 8 : length;
    const fork = (formatAt: number, bytes: Buffer, extentCount: number): Fork => ({
      format: record.readUInt8(formatAt),
      bytes,
      extentCount,
    });
    return {
      record,
      mode,
      size: u64be(record, 56),
      data: fork(5, record.subarray(start, split), hasWideCounts ? u64be(record, 24) : record.readUInt32BE(76)),
      attributes: record[82]
        ? fork(83, record.subarray(split), hasWideCounts ? record.readUInt32BE(76) : record.readUInt16BE(80))
        : undefined,
      hasBigTimes: (flags & 8) !== 0,
    };
  }

  /** Without a size, all that the fork maps. */
  extentsOf({ format, bytes, extentCount }: Fork, size?: number): Extents {
    const extents = new Extents();
    let count = extentCount;
    if (format === forkFormat.extents) this.#addRecords(field(bytes, 0, extentCount * 16), extents);
    else if (format !== forkFormat.tree || bytes.readUInt16BE(0) > 9)
      throw damaged("an inode has an impossible format");
    else count = this.#addChildren(bytes.subarray(4), bytes.readUInt16BE(2), bytes.readUInt16BE(0), extents);
    if (count !== extentCount) throw damaged("its extent tree is incomplete");
    extents.size = size ?? extents.end;
    return extents;
  }

  #addChildren(body: Buffer, count: number, level: number, extents: Extents): number {
    let records = 0;
    const pointers = Math.floor(body.length / 16) * 8;
    for (let index = 0; index < count; index++) {
      const node = read(this.volume, this.positionOf(u64be(body, pointers + index * 8)), this.blockSize);
      const entries = node.readUInt16BE(6);
      if (node.toString("latin1", 0, 3) !== "BMA" || node.readUInt16BE(4) !== level - 1 || entries === 0)
        throw damaged("its extent tree is broken");
      this.verify(node, 64, "its extent tree");
      const inner = node.subarray(this.hasChecksums ? 72 : 24);
      if (level === 1) this.#addRecords(field(inner, 0, entries * 16), extents);
      records += level === 1 ? entries : this.#addChildren(inner, entries, level - 1, extents);
    }
    return records;
  }

  /** One bit for unwritten, 54 of offset, 52 of block and 21 of length. */
  #addRecords(records: Buffer, extents: Extents): void {
    for (let at = 0; at < records.length; at += 16) {
      const first = records.readUInt32BE(at);
      const second = records.readUInt32BE(at + 4);
      const last = records.readUInt32BE(at + 12);
      const offset = (first & 0x7fffffff) * 2 ** 23 + (second >>> 9);
      const block = (second & 511) * 2 ** 43 + records.readUInt32BE(at + 8) * 2 ** 11 + (last >>> 21);
      const length = (last & 0x1fffff) * this.blockSize;
      if (length === 0) throw damaged("an extent is empty");
      extents.add(offset * this.blockSize, length, first >>> 31 ? undefined : this.volume, this.positionOf(block));
    }
  }
}
