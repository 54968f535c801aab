import { kindOfMode, nameFromBytes } from "../../../../domain/index.ts";
import { hasMagic } from "../../bytes/fields.ts";
import type { Source } from "../../bytes/source.ts";
import type { Container } from "../../container.ts";
import { corrupt, truncated, unsupported } from "../../failures.ts";
import type { DiscEntry } from "../disc.ts";
import { attributesOf, linkTargetOf } from "./attributes.ts";
import {
  announcesRockRidge,
  ownRecord,
  parseRecord,
  type RockRidge,
  recordsIn,
  rockRidgeOf,
  sectorSize,
} from "./records.ts";

/** Of the trees that an image has, the one with the most faithful names. */
interface Volume {
  root: number;
  names: "rock-ridge" | "joliet" | "plain";
}

const descriptorType = { primary: 1, supplementary: 2 };
const longestPath = 4096;
const mostExtents = 4096;

export function hasRockRidge(image: Source): boolean {
  return readVolume(image).names === "rock-ridge";
}

function readVolume(image: Source): Volume {
  let primary: Buffer | undefined;
  let joliet: Buffer | undefined;
  for (let sector = 16; sector < 64; sector++) {
    const descriptor = image.readUpTo(sector * sectorSize, sectorSize);
    if (!hasMagic(descriptor, "CD001", 1)) break;
    if (descriptor[0] === descriptorType.primary) primary ??= descriptor;
    else if (descriptor[0] === descriptorType.supplementary && hasMagic(descriptor, "%/", 88)) joliet ??= descriptor;
  }
  if (!primary) throw corrupt("it has no primary volume descriptor");
  if (primary.length < sectorSize) throw truncated("it ends in its volume descriptor");
  if (primary.readUInt16LE(128) !== sectorSize) throw unsupported("an ISO block size other than 2048");
  if (primary.readUInt32LE(80) * sectorSize > image.size) throw truncated("the image is shorter than its volume");
  const rootOf = (descriptor: Buffer): number => parseRecord(descriptor.subarray(156, 190)).start;
  if (announcesRockRidge(ownRecord(image, rootOf(primary)))) return { root: rootOf(primary), names: "rock-ridge" };
  return { root: rootOf(joliet ?? primary), names: joliet ? "joliet" : "plain" };
}

export function* isoEntries({ source: image, budget }: Container): Generator<DiscEntry> {
  const volume = readVolume(image);
  const folders = new Map([[volume.root, ""]]);
  let folderBytes = 0;
  for (const [start, prefix] of folders) {
    const folder = image.slice(start, ownRecord(image, start).size);
    folderBytes += folder.size;
    if (folderBytes > image.size) throw corrupt("its folders overlap");
    let extents: Source[] = [];
    for (const record of recordsIn(folder)) {
      const unix: RockRidge = volume.names === "rock-ridge" ? rockRidgeOf(image, record.systemUse) : {};
      if (unix.isMoved) continue;
      const path = prefix + (unix.name ? nameFromBytes(unix.name) : plainName(record.name, volume));
      if (path.length > longestPath) throw unsupported(`a path of more than ${longestPath} characters in an ISO image`);
      const kind = unix.mode !== undefined && unix.mode & 0o170000 ? kindOfMode(unix.mode) : "file";
      const attributes = attributesOf(record, unix);
      if (record.isFolder || unix.movedTo !== undefined) {
        const child = unix.movedTo ?? record.start;
        if (folders.has(child)) throw corrupt("its folders run in a circle");
        budget.expect(folders.set(child, `${path}/`).size - 1, 0);
        yield { path, kind: "folder", extents: [], size: 0, attributes };
      } else if (kind !== "file") {
        yield { path, kind, extents: [], size: 0, attributes, target: linkTargetOf(unix) };
      } else {
        if (unix.isCompressed) throw unsupported("zisofs compression");
        if (record.isInterleaved || extents.length > mostExtents) throw unsupported("an interleaved file");
        // An empty file may point anywhere.
        if (record.size > 0) extents.push(image.slice(record.start, record.size));
        if (record.continues) continue;
        yield { path, kind, extents, size: extents.reduce((sum, extent) => sum + extent.size, 0), attributes };
        extents = [];
      }
    }
    if (extents.length > 0) throw corrupt("the last part of a file is missing");
  }
}

function plainName(bytes: Buffer, { names }: Volume): string {
  if (names !== "joliet") return nameFromBytes(bytes).replace(/\.?;\d+$/, "");
  const units = Buffer.from(bytes.subarray(0, bytes.length & ~1)).swap16();
  return units.toString("utf16le").toWellFormed().replace(/;\d+$/, "");
}
