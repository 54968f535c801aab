import { baseName, hasMagic } from "../bytes/fields.ts";
import { type FileKind, plainKind } from "./kind.ts";

export function programKind(head: Buffer, name: string): FileKind | undefined {
  if (hasMagic(head, "#!/") || hasMagic(head, "#! /")) return plainKind("text/x-script", "script");
  if (hasMagic(head, "!<arch>\n")) return plainKind("application/x-archive", "library");
  if (hasMagic(head, "\0asm")) return plainKind("application/wasm", "executable");
  if (hasMagic(head, "dex\n0")) return plainKind("application/vnd.android.dex", "executable");
  if (head.length < 16) return undefined;
  if (hasMagic(head, "\x7fELF") && head.length >= 52) return elfKind(head, name);
  if (hasMagic(head, "MZ") && head.length >= 64) return portableExecutableKind(head);
  if (hasMagic(head, "\xca\xfe\xba\xbe")) {
    // A universal binary has its count of architectures where a class file has its version, which starts at 45.
    if (head.readUInt32BE(4) >= 45) return plainKind("application/java-vm", "bytecode");
    const firstImage = head.length >= 20 ? head.subarray(head.readUInt32BE(16)) : head;
    return machOKind(firstImage) ?? plainKind("application/x-mach-binary");
  }
  return machOKind(head);
}

function elfKind(head: Buffer, name: string): FileKind {
  const view = new DataView(head.buffer, head.byteOffset, head.length);
  const littleEndian = head[5] === 1;
  const type = view.getUint16(16, littleEndian);
  if (type === 2) return plainKind("application/x-executable", "executable");
  if (type === 4) return plainKind("application/x-coredump");
  if (type !== 3) return plainKind("application/x-object");
  return isPositionIndependentProgram(view, littleEndian, baseName(name))
    ? plainKind("application/x-pie-executable", "executable")
    : plainKind("application/x-sharedlib", "library");
}

/** The flag that says so lies deep in the file, so this goes by what the first bytes and the name show. */
function isPositionIndependentProgram(view: DataView, littleEndian: boolean, name: string): boolean {
  const wide = view.getUint8(4) === 2;
  // libc and the loader can be run, and are libraries all the same.
  if (/\.so(\.\d+)*$/.test(name) || (wide && view.byteLength < 64)) return false;
  const address = (at: number): number =>
    wide ? Number(view.getBigUint64(at, littleEndian)) : view.getUint32(at, littleEndian);
  const table = address(wide ? 32 : 28);
  const entrySize = wide ? 56 : 32;
  const tableEnd = Math.min(table + entrySize * view.getUint16(wide ? 56 : 44, littleEndian), view.byteLength - 3);
  const interpreterSegment = 3;
  for (let at = table; at < tableEnd; at += entrySize) {
    if (view.getUint32(at, littleEndian) === interpreterSegment) return true;
  }
  // A static PIE names no interpreter. It has an entry point, and unlike a plug-in no extension.
  return address(24) !== 0 && !name.includes(".");
}

function portableExecutableKind(head: Buffer): FileKind | undefined {
  const header = head.readUInt32LE(60);
  if (header + 24 > head.length || !hasMagic(head, "PE\0\0", header)) return undefined;
  const isDll = (head.readUInt16LE(header + 22) & 0x2000) !== 0;
  const kind = plainKind("application/vnd.microsoft.portable-executable", isDll ? "library" : "executable");
  return { ...kind, hasDetails: true };
}

function machOKind(image: Buffer): FileKind | undefined {
  if (image.length < 16) return undefined;
  const isMagic = (word: number): boolean => word === 0xfeedface || word === 0xfeedfacf;
  const littleEndian = isMagic(image.readUInt32LE(0));
  if (!littleEndian && !isMagic(image.readUInt32BE(0))) return undefined;
  const type = littleEndian ? image.readUInt32LE(12) : image.readUInt32BE(12);
  const tags = type === 2 ? ["executable"] : type === 6 || type === 8 ? ["library"] : [];
  return plainKind("application/x-mach-binary", ...tags);
}
