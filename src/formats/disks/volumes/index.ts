import { type Failure, toFailure } from "../../../domain/index.ts";
import { type Bytes, readUpTo, slice, untilNul } from "../bytes.ts";
import { damaged, encrypted, faultOf, unsupported } from "../failures.ts";
import { openExt } from "../file-systems/ext/index.ts";
import { openExfat } from "../file-systems/fat/exfat.ts";
import { openFat } from "../file-systems/fat/fat.ts";
import type { FileSystem } from "../file-systems/file-system.ts";
import { openNtfs } from "../file-systems/ntfs/index.ts";
import { openXfs } from "../file-systems/xfs/index.ts";
import { hasPartitionTable, type VolumeType, volumeHeadLength, volumeTypeOf } from "../magic.ts";
import { type LogicalVolume, logicalVolumes, type PhysicalVolume, physicalVolume } from "./lvm.ts";
import { type Partition, partitionsOf } from "./partitions.ts";

export interface Volume {
  /** `p1`, or `group-name` in LVM. Empty if it is the whole disk. */
  name: string;
  size: number;
  partition?: Partition;
  logical?: LogicalVolume;
  /** Exactly one of these three is set. */
  fileSystem?: FileSystem;
  failure?: Failure;
  /** Why there is nothing to read. */
  withoutFiles?: string;
}

const readers: Partial<Record<VolumeType, (bytes: Bytes) => FileSystem>> = {
  ext: openExt,
  XFS: openXfs,
  NTFS: openNtfs,
  FAT: openFat,
  exFAT: openExfat,
};
/** Below this, a gap between partitions is alignment. */
const notableGap = 16 * 2 ** 20;

/** The same volumes in the same order on every thread, so that a number names one. */
export function volumesOf(disk: Bytes): { volumes: Volume[]; faults: string[]; notes: string[] } {
  const volumes: Volume[] = [];
  const faults: string[] = [];
  const physical: [Volume, PhysicalVolume][] = [];

  function add(place: Omit<Volume, "size">, bytes: Bytes): void {
    const volume: Volume = { ...place, size: bytes.size };
    try {
      const head = headOf(bytes);
      const type = volumeTypeOf(head);
      const reader = type && readers[type];
      if (type === "LVM" && !place.logical) return void physical.push([volume, physicalVolume(bytes)]);
      if (reader) volume.fileSystem = reader(bytes);
      else if (type === "swap") volume.withoutFiles = "it is swap space";
      else if (type === "LUKS" || type === "BitLocker") throw encrypted(`the ${type} volume${luksId(type, head)}`);
      else if (type) throw unsupported(`a volume of type ${type}`);
      else if (place.partition?.isReserved) volume.withoutFiles = "its type holds no file system";
      else throw unsupported("a volume with no known file system, which may be encrypted, damaged or unused,");
    } catch (error) {
      volume.failure = toFailure(faultOf(error));
    }
    volumes.push(volume);
  }

  const head = headOf(disk);
  const partitions = hasPartitionTable(head) ? partitionsOf(disk, ({ message }) => faults.push(message)) : [];
  const wholeType = volumeTypeOf(head);
  // A disk that was formatted whole and partitioned later keeps the marks of both.
  const holdsVolumes = !wholeType || partitions.some(({ start, size }) => startsVolume(slice(disk, start, size)));
  if (partitions.length === 0 || !holdsVolumes) {
    if (wholeType) faults.length = 0;
    add({ name: "" }, disk);
  }
  for (const partition of holdsVolumes ? partitions : []) {
    const { number, start, size } = partition;
    if (start + size > disk.size) faults.push(damaged(`partition ${number} reaches past the end of the disk`).message);
    add({ name: `p${number}`, partition }, slice(disk, start, size));
  }
  const described = JSON.stringify(
    physical.map(([, { group }]) => group),
    (_, value) => (value instanceof Map ? [...value] : value),
  ).replaceAll("-", "");
  for (const [volume, { id }] of physical) {
    const failure = toFailure(unsupported("an LVM disk whose group is not described on it"));
    if (!described.includes(id)) volumes.push({ ...volume, failure });
  }
  for (const { bytes, ...logical } of logicalVolumes(physical.map(([, one]) => one)))
    add({ name: [logical.group, logical.name].map((part) => part.replaceAll("-", "--")).join("-"), logical }, bytes);

  const outside = partitions.reduce((rest, { size }) => rest - size, disk.size);
  const hasGap = holdsVolumes && partitions.length > 0 && outside > notableGap;
  const notes = hasGap ? [`${Math.round(outside / 2 ** 20)} MiB lie in no partition, and were not read`] : [];
  return { volumes, faults, notes };
}

function headOf(bytes: Bytes): Buffer {
  try {
    return readUpTo(bytes, 0, volumeHeadLength);
  } catch {
    // The damage may lie beyond what most volumes are known by.
    return readUpTo(bytes, 0, 8192);
  }
}

function startsVolume(bytes: Bytes): boolean {
  try {
    return volumeTypeOf(headOf(bytes)) !== undefined;
  } catch {
    return false;
  }
}

function luksId(type: VolumeType, head: Buffer): string {
  const id = untilNul(head.toString("latin1", 168, 208));
  return type === "LUKS" && /^[0-9a-f-]{36}$/.test(id) ? ` ${id}` : "";
}
