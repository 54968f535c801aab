import { type Bytes, cached, isPowerOfTwo, read, remembering } from "../../bytes.ts";
import { crc32c } from "../../codecs/checksums.ts";
import { damaged, unsupported } from "../../failures.ts";

export const incompatible = { needsRecovery: 4, metaGroups: 0x10, wide: 0x80, checksumSeed: 0x2000 };
/** All but compression, a journal's own device, and data in folder entries. */
const readableFeatures = 0x3e7d6;
const readOnly = { sparseSuper: 1, checksums: 0x400 };

export interface Ext {
  volume: Bytes;
  superblock: Buffer;
  blockSize: number;
  features: number;
  /** Set if metadata has checksums. */
  seed?: number;
  inodeRecord(number: number): Buffer;
}

export function readSuperblock(volume: Bytes): Ext {
  const superblock = read(volume, 1024, 1024);
  const features = superblock.readUInt32LE(96);
  if (features & ~readableFeatures) throw unsupported(`ext with the features 0x${features.toString(16)}`);
  const hasChecksums = superblock.readUInt32LE(100) & readOnly.checksums;
  if (hasChecksums && crc32c(-1, superblock, 0, 1020) !== superblock.readUInt32LE(1020))
    throw damaged("its superblock fails its checksum");
  const blockSize = 1024 << superblock.readUInt32LE(24);
  const inodeSize = superblock.readUInt32LE(76) ? superblock.readUInt16LE(88) : 128;
  const descriptorSize = features & incompatible.wide ? superblock.readUInt16LE(254) : 32;
  const inodesPerGroup = superblock.readUInt32LE(40);
  if (!isPowerOfTwo(inodeSize) || inodeSize < 128 || !isPowerOfTwo(descriptorSize) || inodesPerGroup === 0)
    throw damaged("its superblock is impossible");
  const tables = cached(volume);
  const perBlock = blockSize / descriptorSize;

  const inodeTableOf = remembering(65536, (group) => {
    const index = Math.floor(group / perBlock);
    let block = (blockSize === 1024 ? 2 : 1) + index;
    if (features & incompatible.metaGroups && index > 0 && index >= superblock.readUInt32LE(260)) {
      const first = index * perBlock;
      block = superblock.readUInt32LE(20) + first * superblock.readUInt32LE(32) + Number(hasBackup(superblock, first));
    }
    const descriptor = read(tables, block * blockSize + (group % perBlock) * descriptorSize, descriptorSize);
    return (
      (descriptor.readUInt32LE(8) + (descriptorSize >= 64 ? descriptor.readUInt32LE(40) * 2 ** 32 : 0)) * blockSize
    );
  });
  const seed = features & incompatible.checksumSeed ? superblock.readUInt32LE(624) : crc32c(-1, superblock, 104, 120);
  return {
    volume,
    superblock,
    blockSize,
    features,
    seed: hasChecksums ? seed : undefined,
    inodeRecord(number) {
      if (number < 1 || number > superblock.readUInt32LE(0)) throw damaged(`there is no inode ${number}`);
      const table = inodeTableOf(Math.floor((number - 1) / inodesPerGroup));
      return read(tables, table + ((number - 1) % inodesPerGroup) * inodeSize, inodeSize);
    },
  };
}

function hasBackup(superblock: Buffer, group: number): boolean {
  const hasOnlyTwo = superblock.readUInt32LE(92) & 0x200;
  if (hasOnlyTwo) return group === superblock.readUInt32LE(588) || group === superblock.readUInt32LE(592);
  if (!(superblock.readUInt32LE(100) & readOnly.sparseSuper)) return true;
  return [3, 5, 7].some((base) => base ** Math.round(Math.log(group) / Math.log(base)) === group);
}
