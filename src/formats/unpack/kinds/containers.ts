import { hasMagic } from "../bytes/fields.ts";
import { compressionOf } from "../codecs/magic.ts";
import { isCpio } from "../formats/cpio.ts";
import { type Codec, type ContainerFormat, containerKind, type FileKind, plainKind, type RareCodec } from "./kind.ts";

const codecMediaTypes: Record<Codec | RareCodec, string> = {
  gzip: "application/gzip",
  bzip2: "application/x-bzip2",
  xz: "application/x-xz",
  zstd: "application/zstd",
  lzma: "application/x-lzma",
  "lz4-legacy": "application/x-lz4",
};

const signatures: [magic: string, format: ContainerFormat, mediaType: string, at?: number][] = [
  ["!<arch>\ndebian-binary", "deb", "application/vnd.debian.binary-package"],
  ["\xed\xab\xee\xdb", "rpm", "application/x-rpm"],
  ["7z\xbc\xaf\x27\x1c", "7z", "application/x-7z-compressed"],
  ["MSCF\0\0\0\0", "cab", "application/vnd.ms-cab-compressed"],
  ["Rar!\x1a\x07", "rar", "application/vnd.rar"],
  ["JM\x01\0PK\x03\x04", "zip", "application/x-java-jmod"],
  ["MSWIM\0\0\0", "wim", "application/x-ms-wim"],
  ["WLPWM\0\0\0", "pipable-wim", "application/x-ms-wim"],
  ["xar!\0", "xar", "application/x-xar"],
  ["\xda\xda\xfe\xca", "jimage", "application/x-java-image"],
  ["\xca\xfe\xda\xda", "jimage", "application/x-java-image"],
  ["idska32\x1a", "inno", "application/x-innosetup"],
  ["\x04\x22\x4d\x18", "lz4", "application/x-lz4"],
  ["LZIP\x01", "lzip", "application/x-lzip"],
  ["\x1f\x9d\x90", "compress", "application/x-compress"],
  ["pbzx\0\0\0\0", "pbzx", "application/x-pbzx"],
  ["encrcdsa\0", "encrypted-dmg", "application/x-apple-diskimage"],
  ["CD001\x01", "iso9660", "application/x-iso9660-image", 0x8001],
  ["BEA01\x01", "udf", "application/x-udf-image", 0x8001],
];

const zipMagics = ["PK\x03\x04", "PK\x05\x06\0\0", "PK\x07\x08PK\x03\x04", "PK00PK\x03\x04"];
/** The later parts of a split archive have no magic. */
const splitPartName = /\.(z[0-5]\d|(zip|7z)\.\d{3})$/i;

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
  const codec = compressionOf(head);
  if (codec) return containerKind(codec, codecMediaTypes[codec]);
  if (zipMagics.some((magic) => hasMagic(head, magic))) {
    const extension = name.slice(name.lastIndexOf(".") + 1).toLowerCase();
    return containerKind("zip", zipMediaTypes.get(extension) ?? "application/zip");
  }
  for (const [magic, format, mediaType, at] of signatures) {
    if (hasMagic(head, magic, at)) return containerKind(format, mediaType);
  }
  if (isSquashfs(head)) return containerKind("squashfs", "application/vnd.squashfs");
  if (isCpio(head)) return containerKind("cpio", "application/x-cpio");
  if (hasMagic(head, "\x04\0\0\0") && hasMagic(head, '{"files":', 16))
    return containerKind("asar", "application/x-asar");
  if (hasMagic(head, "ISc(") && head.subarray(0, 16).includes(0))
    return containerKind("installshield", "application/x-installshield");
  if (tar) return containerKind("tar", "application/x-tar");
  // A dmg that can be written to is a bare volume.
  if ((hasMagic(head, "H+\0\x04", 1024) || hasMagic(head, "HX\0\x05", 1024)) && /\.dmg$/i.test(name))
    return containerKind("dmg", "application/x-apple-diskimage");
  return splitPartName.test(name) ? containerKind("split-part", "application/octet-stream") : undefined;
}

export function isSquashfs(head: Buffer): boolean {
  return (hasMagic(head, "hsqs") && head[29] === 0) || (hasMagic(head, "sqsh") && head[28] === 0);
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
