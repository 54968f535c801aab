import { openFile, Source } from "./bytes/source.ts";
import { archiveKind, classIdOffset, compoundFileKind } from "./kinds/containers.ts";
import { documentKind } from "./kinds/documents.ts";
import { endsInDmg, withEmbedded } from "./kinds/embedded.ts";
import { containerKind, type FileKind } from "./kinds/kind.ts";
import { programKind } from "./kinds/programs.ts";

export { endsLikeContainer } from "./kinds/embedded.ts";
export type { ContainerFormat, FileKind } from "./kinds/kind.ts";

/** ISO 9660 has its magic furthest in, just past 32 KiB. */
export const sniffLength = 0x8008;

const dmgStarts: FileKind["format"][] = ["bzip2", "xz", "iso9660"];

/**
 * Tells a file's kind from its first `sniffLength` bytes, or all of a shorter one. Never throws. An archive may follow
 * any prefix, so a longer file that does not start as a container is `undecided`.
 */
export function sniff(head: Uint8Array, name: string): FileKind {
  const bytes = asBuffer(head);
  if (bytes.length < sniffLength) return sniffBytes(bytes, name);
  const classId = classIdOffset(bytes);
  if (classId !== undefined) return compoundFileKind(bytes.subarray(classId, classId + 16), name);
  const archive = archiveKind(bytes, name);
  return archive && !dmgStarts.includes(archive.format)
    ? archive
    : { ...(archive ?? plainKindOf(bytes, name)), undecided: true };
}

/** By a file's first bytes alone, however many are at hand. `endsLikeContainer` does the same for its last. */
export function looksLikeContainer(head: Uint8Array): boolean {
  const bytes = asBuffer(head);
  if (classIdOffset(bytes) !== undefined) return sniff(bytes, "").container;
  if (archiveKind(bytes, "")) return true;
  const program = programKind(bytes, "");
  return program !== undefined && withEmbedded(program, Source.ofBuffer(bytes)).container;
}

/** Like `sniff`, and settles what that leaves `undecided`. `head` is what that was given, if it is still at hand. */
export function sniffFile(path: string | Buffer, name: string, head?: Uint8Array): FileKind {
  using file = openFile(path);
  return sniffSource(file.source, name, head && asBuffer(head));
}

/** The same for a whole file in memory. */
export function sniffBytes(bytes: Uint8Array, name: string): FileKind {
  return sniffSource(Source.ofBuffer(asBuffer(bytes)), name);
}

export function sniffSource(source: Source, name: string, head: Buffer = source.readUpTo(0, sniffLength)): FileKind {
  const classId = classIdOffset(head);
  if (classId !== undefined) return compoundFileKind(source.readUpTo(classId, 16), name);
  const archive = archiveKind(head, name);
  const kind = archive ?? plainKindOf(head, name);
  // A dmg starts with its first block, which may be compressed or a disc's own start.
  if ((archive ? dmgStarts.includes(archive.format) : kind.tags.length === 0) && endsInDmg(source))
    return containerKind("dmg", "application/x-apple-diskimage");
  return archive ?? withEmbedded(kind, source);
}

function plainKindOf(head: Buffer, name: string): FileKind {
  return programKind(head, name) ?? documentKind(head, name);
}

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
