import { cached, inUnits, read, readUpTo, remembering, u64be } from "../bytes.ts";
import { inflated } from "../codecs/inflate.ts";
import { damaged, encrypted, unsupported } from "../failures.ts";
import { type Image, type ImageFile, type OpenParent, readInherited } from "./image.ts";

const feature = { corrupt: 2, externalData: 4, compressionType: 8, subclusters: 16 };
const backingFormatExtension = 0xe2792aca;

const offsetIn = (entry: Buffer): number =>
  (entry.readUInt32BE(0) & 0xffffff) * 2 ** 32 + entry.readUInt32BE(4) - (entry.readUInt32BE(4) & 511);

export function openQcow2(file: ImageFile, openParent: OpenParent): Image {
  const header = readUpTo(file, 0, 4096);
  const version = header.readUInt32BE(4);
  if (version !== 2 && version !== 3) throw unsupported(`qcow version ${version}`);
  if (header.readUInt32BE(32) !== 0) throw encrypted("the qcow2 image");
  const features = version === 3 ? u64be(header, 72) : 0;
  if (features >= 32 || features & feature.externalData) throw unsupported("a qcow2 image with these features");
  const clusterBits = header.readUInt32BE(20);
  if (clusterBits < 9 || clusterBits > 21) throw damaged("its cluster size is impossible");
  const clusterSize = 2 ** clusterBits;
  const entrySize = features & feature.subclusters ? 16 : 8;
  const perTable = clusterSize / entrySize;
  const unitsPerCluster = features & feature.subclusters ? 32 : 1;
  const unitSize = clusterSize / unitsPerCluster;
  const codec = features & feature.compressionType && header[104] === 1 ? "zstd" : "deflate";
  const parentAt = u64be(header, 8);
  const parentName = parentAt ? read(file, parentAt, Math.min(header.readUInt32BE(16), 1023)).toString() : "";
  const parent = parentName ? openParent(parentName, { isRaw: backingFormat(header, version) === "raw" }) : undefined;
  const tables = cached(file);

  function entryOf(cluster: number): Buffer | undefined {
    const index = Math.floor(cluster / perTable);
    if (index >= header.readUInt32BE(36)) throw damaged("its first table is too short");
    const table = offsetIn(read(tables, u64be(header, 40) + index * 8, 8));
    if (table % clusterSize !== 0) throw damaged("a table is not aligned");
    return table ? read(tables, table + (cluster % perTable) * entrySize, entrySize) : undefined;
  }
  const unpacked = remembering(Math.ceil(2 ** 22 / clusterSize), (cluster) => {
    const entry = BigInt.asUintN(62, (entryOf(cluster) as Buffer).readBigUInt64BE(0));
    const offsetBits = 70 - clusterBits;
    const at = Number(BigInt.asUintN(offsetBits, entry));
    const length = (Number(entry >> BigInt(offsetBits)) + 1) * 512 - (at % 512);
    return inflated(codec, readUpTo(file, at, length), clusterSize, clusterSize);
  });

  const disk = inUnits(u64be(header, 24), unitSize, (into, unit, within) => {
    const cluster = Math.floor(unit / unitsPerCluster);
    const part = unit % unitsPerCluster;
    const inCluster = part * unitSize + within;
    const entry = entryOf(cluster);
    if (!entry) return readInherited(parent, into, unit * unitSize + within);
    if (entry.readUInt8(0) & 0x40) return into.set(unpacked(cluster).subarray(inCluster, inCluster + into.length));
    const at = offsetIn(entry);
    const isZero = entrySize === 8 ? entry.readUInt8(7) & 1 : (entry.readUInt32BE(8) >>> part) & 1;
    const isStored = entrySize === 8 ? at !== 0 : (entry.readUInt32BE(12) >>> part) & 1;
    if (isZero) into.fill(0);
    else if (!isStored) readInherited(parent, into, unit * unitSize + within);
    else if (at === 0 || at % clusterSize !== 0) throw damaged("a cluster is not aligned");
    else file.readInto(into, at + inCluster);
  });
  return {
    disk,
    notes: header.readUInt32BE(60) > 0 ? ["its internal snapshots were not read, only its present state"] : [],
    faults: features & feature.corrupt ? ["qemu has marked it as corrupt"] : [],
  };
}

function backingFormat(header: Buffer, version: number): string | undefined {
  for (let at = version === 3 ? header.readUInt32BE(100) : 72; at + 8 <= header.length && header.readUInt32BE(at); ) {
    const length = header.readUInt32BE(at + 4);
    if (header.readUInt32BE(at) === backingFormatExtension) return header.toString("latin1", at + 8, at + 8 + length);
    at += 8 + Math.ceil(length / 8) * 8;
  }
  return undefined;
}
