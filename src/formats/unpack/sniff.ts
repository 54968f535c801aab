import { openFile, type Source } from "./bytes/source.ts";
import { archiveKind, classIdOffset, compoundFileKind } from "./kinds/containers.ts";
import { documentKind } from "./kinds/documents.ts";
import type { FileKind } from "./kinds/kind.ts";
import { programKind } from "./kinds/programs.ts";

export type { ContainerFormat, FileKind } from "./kinds/kind.ts";

/** ISO 9660 has its magic furthest in, just past 32 KiB. */
export const sniffLength = 0x8008;

/** Tells a file's kind from its first `sniffLength` bytes, or all of a shorter one. Never throws. */
export function sniff(head: Uint8Array, name: string): FileKind {
  const bytes = Buffer.isBuffer(head) ? head : Buffer.from(head.buffer, head.byteOffset, head.length);
  const classId = classIdOffset(bytes);
  if (classId !== undefined) return compoundFileKind(bytes.subarray(classId, classId + 16), name);
  return archiveKind(bytes, name) ?? programKind(bytes, name) ?? documentKind(bytes, name);
}

/** By the bytes alone, and for less than `sniff` costs. */
export function looksLikeContainer(head: Uint8Array): boolean {
  const bytes = Buffer.from(head.buffer, head.byteOffset, Math.min(head.length, sniffLength));
  const isCompoundFile = classIdOffset(bytes) !== undefined;
  return (isCompoundFile ? sniff(bytes, "") : archiveKind(bytes, ""))?.container ?? false;
}

/** Like `sniff`, and settles what that leaves `undecided`: an installer that is not named `.msi`. */
export function sniffFile(path: string | Buffer, name: string): FileKind {
  using file = openFile(path);
  return sniffSource(file.source, name);
}

export function sniffSource(source: Source, name: string): FileKind {
  const head = source.readUpTo(0, sniffLength);
  const classId = classIdOffset(head);
  return classId === undefined ? sniff(head, name) : compoundFileKind(source.readUpTo(classId, 16), name);
}
