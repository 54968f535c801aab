import { hasMagic } from "../bytes/fields.ts";
import { codecOf } from "../codecs/magic.ts";
import { type Codec, containerKind, type FileKind, plainKind } from "./kind.ts";

const codecMediaTypes: Record<Codec, string> = {
  gzip: "application/gzip",
  bzip2: "application/x-bzip2",
  xz: "application/x-xz",
  zstd: "application/zstd",
};

const zipMediaTypes = new Map([
  ["jar", "application/java-archive"],
  ["war", "application/java-archive"],
  ["ear", "application/java-archive"],
  ["apk", "application/vnd.android.package-archive"],
]);

const installerClassId = "\x84\x10\x0c\0\0\0\0\0\xc0\0\0\0\0\0\0\x46";

export function hasTarChecksum(block: Buffer): boolean {
  const first = block[148];
  if (block.length < 512 || !(first === 0x20 || (first !== undefined && first >= 0x30 && first <= 0x37))) return false;
  let sum = 8 * 0x20;
  let highBytes = 0;
  for (let at = 0; at < 512; at = at === 147 ? 156 : at + 1) {
    const byte = block[at] as number;
    sum += byte;
    highBytes += byte >> 7;
  }
  const recorded = Number.parseInt(block.toString("latin1", 148, 156), 8);
  // Some old writers summed signed bytes.
  return recorded === sum || recorded === sum - 256 * highBytes;
}

export function isTar(head: Buffer): boolean {
  if (hasMagic(head, "ustar\x0000", 257) || hasMagic(head, "ustar  \0", 257)) return true;
  // A V7 header has no magic. Its name is padded with NULs, unlike text that happens to have the right sum.
  return head[99] === 0 && head[0] !== 0 && hasTarChecksum(head);
}

export function archiveKind(head: Buffer, name: string): FileKind | undefined {
  // A tar starts with a member's name, which can look like any other magic.
  const tar = isTar(head);
  if (tar && hasTarChecksum(head)) return containerKind("tar", "application/x-tar");
  const codec = codecOf(head);
  if (codec) return containerKind(codec, codecMediaTypes[codec]);
  if (hasMagic(head, "PK\x03\x04") || hasMagic(head, "PK\x05\x06\0\0") || hasMagic(head, "PK\x07\x08PK\x03\x04")) {
    const extension = name.slice(name.lastIndexOf(".") + 1).toLowerCase();
    return containerKind("zip", zipMediaTypes.get(extension) ?? "application/zip");
  }
  if (hasMagic(head, "!<arch>\ndebian-binary")) return containerKind("deb", "application/vnd.debian.binary-package");
  if (hasMagic(head, "\xed\xab\xee\xdb")) return containerKind("rpm", "application/x-rpm");
  if (hasMagic(head, "7z\xbc\xaf\x27\x1c")) return containerKind("7z", "application/x-7z-compressed");
  if (hasMagic(head, "MSCF\0\0\0\0")) return containerKind("cab", "application/vnd.ms-cab-compressed");
  if (hasMagic(head, "Rar!\x1a\x07")) return plainKind("application/vnd.rar", "archive");
  if (hasMagic(head, "CD001\x01", 0x8001)) return containerKind("iso9660", "application/x-iso9660-image");
  return tar ? containerKind("tar", "application/x-tar") : undefined;
}

/** Where the root entry of an OLE compound file keeps its class id, which tells an installer from a document. */
export function classIdOffset(head: Buffer): number | undefined {
  if (head.length < 52 || !hasMagic(head, "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")) return undefined;
  return (head.readUInt32LE(48) + 1) * (head.readUInt16LE(30) === 12 ? 4096 : 512) + 80;
}

/** `classId` is short if it lies beyond the bytes at hand. Only then does the name count. */
export function compoundFileKind(classId: Buffer, name: string): FileKind {
  const known = classId.length === installerClassId.length;
  if (known ? hasMagic(classId, installerClassId) : /\.msi$/i.test(name))
    return containerKind("msi", "application/x-msi");
  const kind = plainKind("application/x-ole-storage");
  return known ? kind : { ...kind, undecided: true };
}
