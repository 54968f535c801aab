import { hasText, isPowerOfTwo } from "./bytes.ts";

// Kept apart from the readers, since every file that is hashed is looked at with these.

/** Btrfs has its magic furthest in. */
export const volumeHeadLength = 0x10048;

const imageMagics = [
  ["EVF\t\r\n\xff\0", "E01"],
  ["QFI\xfb", "qcow2"],
  ["conectix", "VHD"],
  ["vhdxfile", "VHDX"],
  ["KDMV", "VMDK"],
  ["# Disk DescriptorFile", "VMDK"],
  ["EVF2\r\n\x81\0", "Ex01"],
  ["LVF\t\r\n\xff\0", "L01"],
  ["COWD\x01\0\0\0", "VMFS sparse"],
  ["QED\0", "QED"],
  ["AFF10\r\n\0", "AFF"],
] as const;

export function imageFormatOf(head: Buffer): string | undefined {
  if (hasText(head, "\x7f\x10\xda\xbe", 64)) return "VDI";
  return imageMagics.find(([magic]) => hasText(head, magic))?.[1];
}

const volumeMagics = [
  ["LUKS", "LUKS\xba\xbe", 0],
  ["BitLocker", "-FVE-FS-", 3],
  // BitLocker To Go poses as FAT.
  ["BitLocker", "\x3b\xd6\x67\x49\x29\x2e\xd8\x4a", 424],
  ["NTFS", "NTFS    ", 3],
  ["exFAT", "EXFAT   ", 3],
  ["XFS", "XFSB\0", 0],
  ["ReFS", "ReFS\0\0\0\0", 3],
  ["APFS", "NXSB", 32],
  ["LVM", "LABELONE", 512],
  ["LVM", "LABELONE", 0],
  ["LVM", "LABELONE", 1024],
  ["LVM", "LABELONE", 1536],
  ["Btrfs", "_BHRfS_M", 0x10040],
  ["HFS+", "H+\0\x04", 1024],
  ["HFS+", "HX\0\x05", 1024],
  ["F2FS", "\x10\x20\xf5\xf2", 1024],
  ["Linux RAID", "\xfc\x4e\x2b\xa9\x01\0\0\0", 4096],
  ["swap", "SWAPSPACE2", 4086],
] as const;

export type VolumeType = (typeof volumeMagics)[number][0] | "ext" | "FAT";

export function volumeTypeOf(head: Buffer): VolumeType | undefined {
  const type = volumeMagics.find(([, magic, at]) => hasText(head, magic, at))?.[0];
  return type ?? (isExt(head) ? "ext" : isFat(head) ? "FAT" : undefined);
}

function isExt(head: Buffer): boolean {
  return (
    head.length >= 2048 &&
    hasText(head, "\x53\xef", 1080) &&
    head.readUInt32LE(1048) <= 6 &&
    head.readUInt32LE(1100) <= 1
  );
}

function isFat(head: Buffer): boolean {
  if (head.length < 512 || (head[0] !== 0xeb && head[0] !== 0xe9)) return false;
  const hasSizes = [512, 1024, 2048, 4096].includes(head.readUInt16LE(11)) && isPowerOfTwo(head.readUInt8(13));
  return hasSizes && head.readUInt16LE(14) > 0 && (head[16] === 1 || head[16] === 2) && head.readUInt8(21) >= 0xf0;
}

export function hasPartitionTable(head: Buffer): boolean {
  if (hasText(head, "EFI PART", 512) || hasText(head, "EFI PART", 4096)) return true;
  if (head.length < 1024 || !hasText(head, "\x55\xaa", 510)) return false;
  const slots = [446, 462, 478, 494];
  return (
    slots.every((at) => (head.readUInt8(at) & 0x7f) === 0) &&
    slots.some((at) => head[at + 4] && head.readUInt32LE(at + 8))
  );
}

/** Whether a file that starts like this is a disk image, or its first part. */
export function looksLikeDisk(start: Uint8Array): boolean {
  const head = Buffer.from(start.buffer, start.byteOffset, start.length);
  const format = imageFormatOf(head);
  if (format === "E01") return head[9] === 1 && head[10] === 0;
  // A part of a split VMDK has no descriptor.
  if (hasText(head, "KDMV")) return head.includes("createType");
  if (format) return true;
  // A boot sector alone is no disk, and a bootable disc is read as an archive.
  if (head.length < 16384 || hasText(head, "CD001", 0x8001)) return false;
  const type = volumeTypeOf(head);
  return type ? type !== "swap" : hasPartitionTable(head);
}

/** By its name alone, since a later part of a raw image has no mark. */
export function isNamedAsLaterPart(name: string): boolean {
  return /(?:\.(?:E(?!01)\d\d|(?!00[01])\d{3})|-(?:[sf]\d{3}|flat)\.vmdk)$/i.test(name);
}
