import { malformed } from "../errors.ts";

export interface Field<Value> {
  size: number;
  read(bytes: Buffer, at: number): Value;
  write(bytes: Buffer, at: number, value: Value): void;
}

export type Fields = Record<string, Field<unknown>>;
export type ValuesOf<Layout extends Fields> = { [Name in keyof Layout]: ReturnType<Layout[Name]["read"]> };

export interface RecordCodec<Values> {
  size: number;
  /** Fields left out are zero. */
  encode(values: Partial<Values>): Buffer;
  decode(bytes: Buffer, at?: number): Values;
}

export const noBytes: Buffer = Buffer.alloc(0);

function unsigned(size: number): Field<number> {
  return {
    size,
    read: (bytes, at) => bytes.readUIntLE(at, size),
    write: (bytes, at, value) => bytes.writeUIntLE(value, at, size),
  };
}

export const u8: Field<number> = unsigned(1);
export const u16: Field<number> = unsigned(2);
export const u32: Field<number> = unsigned(4);

export const u64: Field<bigint> = {
  size: 8,
  read: (bytes, at) => bytes.readBigUInt64LE(at),
  write: (bytes, at, value) => bytes.writeBigUInt64LE(value, at),
};

/** A 64-bit size or position, exact up to 8 PiB. */
export const size64: Field<number> = {
  size: 8,
  read: (bytes, at) => Number(u64.read(bytes, at)),
  write: (bytes, at, value) => u64.write(bytes, at, BigInt(value)),
};

const millisecondsFrom1601To1970 = 11_644_473_600_000n;

export const fileTime: Field<Date> = {
  size: 8,
  read: (bytes, at) => new Date(Number(u64.read(bytes, at) / 10_000n - millisecondsFrom1601To1970)),
  write: (bytes, at, value) => u64.write(bytes, at, (BigInt(value.getTime()) + millisecondsFrom1601To1970) * 10_000n),
};

export function raw(size: number): Field<Buffer> {
  return {
    size,
    read: (bytes, at) => bytes.subarray(at, at + size),
    write: (bytes, at, value) => value.copy(bytes, at, 0, size),
  };
}

/** A little-endian structure of fixed size. One description serves both directions, so they cannot drift apart. */
export function record<Layout extends Fields>(layout: Layout): RecordCodec<ValuesOf<Layout>> {
  let size = 0;
  const placed = Object.entries(layout).map(([name, field]) => {
    size += field.size;
    return { name, field, offset: size - field.size };
  });
  return {
    size,
    encode(values) {
      const bytes = Buffer.alloc(size);
      for (const { name, field, offset } of placed) {
        if (values[name] !== undefined) field.write(bytes, offset, values[name]);
      }
      return bytes;
    },
    decode(bytes, at = 0) {
      requireBytes(bytes, at, size);
      const values: Record<string, unknown> = {};
      for (const { name, field, offset } of placed) values[name] = field.read(bytes, at + offset);
      return values as ValuesOf<Layout>;
    },
  };
}

function requireBytes(bytes: Buffer, at: number, length: number): void {
  if (at < 0 || length < 0 || at + length > bytes.length) throw malformed("a field lies beyond its end");
}

/** Unlike `subarray`, refuses a span that is not wholly there. */
export function slice(bytes: Buffer, at: number, length: number): Buffer {
  if (length === 0) return noBytes;
  requireBytes(bytes, at, length);
  return bytes.subarray(at, at + length);
}

export function readField<Value>(field: Field<Value>, bytes: Buffer, at: number): Value {
  requireBytes(bytes, at, field.size);
  return field.read(bytes, at);
}

export function encodeList<Value>(field: Field<Value>, values: readonly Value[]): Buffer {
  const bytes = Buffer.alloc(field.size * values.length);
  for (const [index, value] of values.entries()) field.write(bytes, index * field.size, value);
  return bytes;
}

export function decodeList<Value>(field: Field<Value>, bytes: Buffer, at: number, count: number): Value[] {
  requireBytes(bytes, at, count * field.size);
  return Array.from({ length: count }, (_, index) => field.read(bytes, at + index * field.size));
}

export function utf16(text: string): Buffer {
  return Buffer.from(text, "utf16le");
}

export function alignUp(length: number, boundary: number): number {
  return Math.ceil(length / boundary) * boundary;
}

export function padded(bytes: Buffer, boundary: number): Buffer {
  return Buffer.concat([bytes], alignUp(bytes.length, boundary));
}

export function totalLength(parts: readonly Uint8Array[]): number {
  return parts.reduce((sum, part) => sum + part.length, 0);
}
