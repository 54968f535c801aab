import { type Attributes, nameFromBytes, permissionsOf } from "../../../../domain/index.ts";
import type { DirectoryRecord, RockRidge } from "./records.ts";

const timeFlag = { created: 0x01, modified: 0x02, longForm: 0x80 };
const partFlag = { continues: 0x01, current: 0x02, parent: 0x04, root: 0x08 };

export function attributesOf(record: DirectoryRecord, { mode, posix, times }: RockRidge): Attributes {
  const modified = timeOf(modifiedIn(times) ?? record.recordedAt);
  if (mode === undefined || !posix || posix.length < 32) return { modified };
  return { mode: permissionsOf(mode), uid: posix.readUInt32LE(20), gid: posix.readUInt32LE(28), modified };
}

function modifiedIn(times: Buffer | undefined): Buffer | undefined {
  const flags = times?.[4] ?? 0;
  if (!(flags & timeFlag.modified) || flags & timeFlag.longForm) return undefined;
  return times?.subarray(flags & timeFlag.created ? 12 : 5);
}

/** Years since 1900, month, day, hour, minute, second, and the zone in quarters of an hour. */
function timeOf(stamp: Buffer): number | undefined {
  const [year = 0, month = 0, day, hour, minute = 0, second] = stamp;
  if (stamp.length < 7 || month === 0) return undefined;
  return Date.UTC(1900 + year, month - 1, day, hour, minute - 15 * stamp.readInt8(6), second);
}

export function linkTargetOf({ linkParts }: RockRidge): string | undefined {
  if (!linkParts) return undefined;
  const parts = Buffer.concat(linkParts);
  const pieces: Buffer[] = [];
  for (let at = 0, end = 0; at + 2 <= parts.length; at = end) {
    const flags = parts.readUInt8(at);
    end = at + 2 + parts.readUInt8(at + 1);
    if (flags & partFlag.current) pieces.push(Buffer.from("."));
    else if (flags & partFlag.parent) pieces.push(Buffer.from(".."));
    else pieces.push(parts.subarray(at + 2, end));
    if (flags & partFlag.root || (end < parts.length && !(flags & partFlag.continues))) pieces.push(Buffer.from("/"));
  }
  return nameFromBytes(Buffer.concat(pieces));
}
