import type { Fingerprint } from "../../domain/index.ts";
import { type Bytecode, readBytecode } from "../../formats/bytecode/index.ts";
import { looksLikeDisk } from "../../formats/disks/magic.ts";
import { sniff, sniffLength, sniffSource } from "../../formats/unpack/sniff.ts";
import type { Hashing } from "../../runtime/hashing/index.ts";
import type { ReadableFile } from "../scan/index.ts";
import { sourceOf } from "../scan/read.ts";

export interface Description extends Fingerprint {
  mediaType: string;
  program?: "binary" | "script";
  isArchive?: boolean;
  isDisk?: boolean;
  /** An ELF header stands somewhere after its start. */
  embedsProgram?: boolean;
  bytecode?: Bytecode;
}

const largestBytecode = 64 * 2 ** 20;
const elfMagic = Buffer.from("\x7fELF", "latin1");

export function programOf({ mediaType, tags }: { mediaType: string; tags: readonly string[] }): Description["program"] {
  if (tags.includes("script")) return "script";
  const isBinary = ["executable", "library", "bytecode"].some((tag) => tags.includes(tag));
  // A kernel module is an object file.
  return isBinary || mediaType === "application/x-object" ? "binary" : undefined;
}

/** All that is wanted of a file that was not verified, from one read. */
export async function describe(file: ReadableFile, name: string, hashing: Hashing): Promise<Description> {
  const hasher = await hashing.all();
  const pieces: Buffer[] | undefined = name.endsWith(".pyc") && file.size <= largestBytecode ? [] : undefined;
  let kind = file.size === 0 ? sniff(new Uint8Array(), name) : undefined;
  let embedsProgram = false;
  let isDisk: boolean | undefined;
  for (const chunk of file.chunks()) {
    const bytes = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    hasher.update(bytes);
    kind ??= sniff(bytes.subarray(0, sniffLength), name);
    isDisk ??= looksLikeDisk(bytes);
    embedsProgram ||= holdsElfHeader(bytes);
    pieces?.push(Buffer.from(bytes));
  }
  if (!kind || kind.undecided) kind = sniffSource(sourceOf(file), name);
  const description: Description = { ...hasher.finish(), mediaType: kind.mediaType };
  const program = programOf(kind);
  if (program) description.program = program;
  else if (embedsProgram) description.embedsProgram = true;
  if (kind.container) description.isArchive = true;
  if (isDisk) description.isDisk = true;
  if (pieces) description.bytecode = readBytecode(Buffer.concat(pieces));
  return description;
}

function holdsElfHeader(bytes: Buffer): boolean {
  for (let at = bytes.indexOf(elfMagic); at >= 0; at = bytes.indexOf(elfMagic, at + 1)) {
    const [width = 0, order = 0, version] = bytes.subarray(at + 4, at + 7);
    if (width >= 1 && width <= 2 && order >= 1 && order <= 2 && version === 1) return true;
  }
  return false;
}
