import { crc32 } from "node:zlib";
import { type Bytes, hasText, read, u64 } from "../bytes.ts";
import { Extents } from "../extents.ts";
import { damaged, faultOf, unsupported } from "../failures.ts";
import { failing } from "../images/image.ts";
import { parseLvmText, type Section, sectionsIn } from "./lvm-text.ts";

export interface PhysicalVolume {
  id: string;
  bytes: Bytes;
  /** Absent if it keeps no copy of its group's description. */
  group?: [name: string, description: Section];
}

export interface LogicalVolume {
  group: string;
  name: string;
  /** Its group's UUID and its own, joined as the device mapper does. */
  id: string;
}

const lvmCrc = (bytes: Buffer): number => ~crc32(bytes, ~0xf597a6cf >>> 0) >>> 0;

export function physicalVolume(bytes: Bytes): PhysicalVolume {
  const label = [0, 1, 2, 3].map((sector) => read(bytes, sector * 512, 512)).find((one) => hasText(one, "LABELONE"));
  if (!label || lvmCrc(label.subarray(20)) !== label.readUInt32LE(16)) throw damaged("an LVM label fails its checksum");
  let at = label.readUInt32LE(20);
  const id = label.toString("latin1", at, at + 32);
  // The data areas come first, and end with an empty one.
  for (at += 40; u64(label, at) !== 0; ) at += 16;
  const area = u64(label, at + 16);
  const header = area ? read(bytes, area, 512) : undefined;
  if (!header || u64(header, 48) === 0) return { id, bytes };
  const [offset, length] = [u64(header, 40), u64(header, 48)];
  // The area is a ring.
  const beforeWrap = Math.min(length, u64(header, 32) - offset);
  const text = Buffer.concat([read(bytes, area + offset, beforeWrap), read(bytes, area + 512, length - beforeWrap)]);
  if (lvmCrc(text) !== header.readUInt32LE(56)) throw damaged("its LVM metadata fails its checksum");
  return { id, bytes, group: sectionsIn(parseLvmText(text.toString("latin1")))[0] };
}

export function* logicalVolumes(physical: PhysicalVolume[]): Generator<LogicalVolume & { bytes: Bytes }> {
  const groups = physical.flatMap(({ group }) => (group ? [group] : []));
  groups.sort(([, left], [, right]) => Number(left.get("seqno")) - Number(right.get("seqno")));
  const newest = new Map(groups.map((group) => [group[1].get("id"), group]));
  for (const [group, description] of newest.values()) {
    for (const [name, volume] of sectionsIn(description.get("logical_volumes"))) {
      if (!String(volume.get("status")).includes("VISIBLE")) continue;
      const id = `${description.get("id")}${volume.get("id")}`.replaceAll("-", "");
      try {
        yield { group, name, id, bytes: bytesOf(volume, description, physical) };
      } catch (error) {
        yield { group, name, id, bytes: failing(2 ** 20, faultOf(error)) };
      }
    }
  }
}

function bytesOf(volume: Section, group: Section, physical: PhysicalVolume[]): Bytes {
  const extentSize = numberIn(group, "extent_size") * 512;
  const members = new Map(sectionsIn(group.get("physical_volumes")));
  const whole = new Extents();
  for (const [, segment] of sectionsIn(volume)) {
    const type = segment.get("type");
    if (type !== "striped" || numberIn(segment, "stripe_count") !== 1)
      throw unsupported(`an LVM volume of type ${String(type)}`);
    const [memberName = "", firstExtent] = [segment.get("stripes")].flat();
    const member = members.get(String(memberName));
    const length = numberIn(segment, "extent_count") * extentSize;
    if (!member || numberIn(segment, "start_extent") * extentSize !== whole.end)
      throw damaged("an LVM volume has a gap");
    const found = physical.find(({ id }) => id === String(member.get("id")).replaceAll("-", ""));
    const from = found?.bytes ?? failing(length, damaged("a part of this LVM volume is on another disk"));
    whole.add(whole.end, length, from, numberIn(member, "pe_start") * 512 + Number(firstExtent) * extentSize);
  }
  whole.size = whole.end;
  return whole;
}

function numberIn(section: Section, key: string): number {
  const value = Number(section.get(key));
  if (!Number.isSafeInteger(value) || value < 0) throw damaged(`its LVM metadata lacks ${key}`);
  return value;
}
