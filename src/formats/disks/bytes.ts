import { cutShort, damaged } from "./failures.ts";

/** An image, a volume or a file. It reads into the caller's buffer, so the layers copy nothing. */
export interface Bytes {
  readonly size: number;
  /** Fills all of `into`, or throws. */
  readInto(into: Uint8Array, position: number): void;
}

const largestRecord = 64 * 2 ** 20;

export function checkRange({ size }: Pick<Bytes, "size">, position: number, length: number): void {
  if (!(position >= 0 && length >= 0 && position + length <= size)) throw cutShort();
}

export function read(bytes: Bytes, position: number, length: number): Buffer {
  checkRange(bytes, position, length);
  if (length > largestRecord) throw damaged("a record is far too large");
  const buffer = Buffer.allocUnsafe(length);
  bytes.readInto(buffer, position);
  return buffer;
}

export function readUpTo(bytes: Bytes, position: number, length: number): Buffer {
  const available = Math.min(length, bytes.size - position);
  return available > 0 ? read(bytes, position, available) : Buffer.alloc(0);
}

export function ofBuffer(buffer: Uint8Array): Bytes {
  return {
    size: buffer.length,
    readInto(into, position) {
      checkRange(this, position, into.length);
      into.set(buffer.subarray(position, position + into.length));
    },
  };
}

/** It may reach past the end of a cut image: only the reads that go there fail. */
export function slice(whole: Bytes, start: number, size: number): Bytes {
  return {
    size,
    readInto(into, position) {
      checkRange(this, position, into.length);
      whole.readInto(into, start + position);
    },
  };
}

/** Most reads lie in one piece, and a new view costs more than the rest of a layer. */
export function partOf(bytes: Uint8Array, start: number, end: number): Uint8Array {
  return start === 0 && end === bytes.length ? bytes : bytes.subarray(start, end);
}

/** Bytes that come in units of one size. `readUnit` fills a piece that lies `within` one unit. */
export function inUnits(
  size: number,
  unitSize: number,
  readUnit: (into: Uint8Array, unit: number, within: number) => void,
): Bytes {
  if (!(unitSize >= 512)) throw damaged("its block size is impossible");
  return {
    size,
    readInto(into, position) {
      checkRange(this, position, into.length);
      for (let done = 0; done < into.length; ) {
        const within = (position + done) % unitSize;
        const length = Math.min(into.length - done, unitSize - within);
        readUnit(partOf(into, done, done + length), Math.floor((position + done) / unitSize), within);
        done += length;
      }
    },
  };
}

/** Remembers the last `count` results. */
export function remembering<Value>(count: number, load: (key: number) => Value): (key: number) => Value {
  const kept = new Map<number, Value>();
  return (key) => {
    let value = kept.get(key);
    if (value !== undefined) return value;
    value = load(key);
    if (kept.size >= count) kept.delete(kept.keys().next().value as number);
    kept.set(key, value);
    return value;
  };
}

/** For tables, which are read a few bytes at a time. */
export function cached(bytes: Bytes, pageSize = 16 * 1024): Bytes {
  const pageAt = remembering(256, (page) => readUpTo(bytes, page * pageSize, pageSize));
  return inUnits(bytes.size, pageSize, (into, page, within) => {
    try {
      pageAt(page).copy(into, 0, within, within + into.length);
    } catch {
      // The damage may lie in another part of the page.
      bytes.readInto(into, page * pageSize + within);
    }
  });
}

export const u64 = (bytes: Buffer, at: number): number => bytes.readUInt32LE(at) + bytes.readUInt32LE(at + 4) * 2 ** 32;
export const u64be = (bytes: Buffer, at: number): number =>
  bytes.readUInt32BE(at) * 2 ** 32 + bytes.readUInt32BE(at + 4);

export function hasText(bytes: Buffer, text: string, at = 0): boolean {
  return bytes[at] === text.charCodeAt(0) && bytes.toString("latin1", at, at + text.length) === text;
}

/** Unlike `subarray`, it never ends short. */
export function field(bytes: Buffer, at: number, length: number): Buffer {
  if (at < 0 || at + length > bytes.length) throw damaged("a field points outside its record");
  return bytes.subarray(at, at + length);
}

export const untilNul = (text: string): string => text.split("\0", 1)[0] as string;

export const uuidAt = (bytes: Buffer, at: number): string =>
  bytes.toString("hex", at, at + 16).replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");

/** Microsoft's form, whose first three parts are little-endian. */
export function guidAt(bytes: Buffer, at: number): string {
  const copy = Buffer.from(field(bytes, at, 16));
  copy.subarray(0, 4).swap32();
  copy.subarray(4, 8).swap16();
  return uuidAt(copy, 0);
}

export const isPowerOfTwo = (value: number): boolean => value > 0 && Number.isInteger(Math.log2(value));
