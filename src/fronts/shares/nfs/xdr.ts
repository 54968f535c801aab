// External Data Representation, RFC 4506.

/** The bytes are not what the procedure takes. */
export class XdrError extends Error {}

export const padded = (length: number): number => Math.ceil(length / 4) * 4;

/** Gives views of the message, so a claimed length never allocates. */
export class XdrReader {
  private at = 0;

  constructor(private readonly bytes: Buffer) {}

  fixed(length: number): Buffer {
    if (padded(length) > this.bytes.length - this.at) throw new XdrError("the message ends too early");
    const view = this.bytes.subarray(this.at, this.at + length);
    this.at += padded(length);
    return view;
  }

  uint32(): number {
    return this.fixed(4).readUInt32BE();
  }

  uint64(): bigint {
    return this.fixed(8).readBigUInt64BE();
  }

  /** An enumeration whose values are 0 to `count - 1`. */
  choice(count: number): number {
    const value = this.uint32();
    if (value >= count) throw new XdrError(`${value} is none of the ${count} choices`);
    return value;
  }

  optional<T>(read: () => T): T | undefined {
    return this.choice(2) === 1 ? read() : undefined;
  }

  opaque(maxLength = Number.POSITIVE_INFINITY): Buffer {
    const length = this.uint32();
    if (length > maxLength) throw new XdrError(`a field of ${length} bytes, where ${maxLength} are allowed`);
    return this.fixed(length);
  }
}

export class XdrWriter {
  private buffer = Buffer.alloc(256);
  length = 0;

  uint32(...values: number[]): this {
    this.reserve(4 * values.length);
    for (const value of values) this.length = this.buffer.writeUInt32BE(value, this.length);
    return this;
  }

  uint64(...values: (number | bigint)[]): this {
    this.reserve(8 * values.length);
    for (const value of values) this.length = this.buffer.writeBigUInt64BE(BigInt(value), this.length);
    return this;
  }

  bool(...values: boolean[]): this {
    return this.uint32(...values.map(Number));
  }

  fixed(bytes: Uint8Array): this {
    this.reserve(padded(bytes.length));
    this.buffer.set(bytes, this.length);
    this.length += padded(bytes.length);
    return this;
  }

  opaque(value: Uint8Array | string): this {
    const bytes = typeof value === "string" ? Buffer.from(value) : value;
    return this.uint32(bytes.length).fixed(bytes);
  }

  /** Takes back what was written past `length`. */
  rewind(length: number): this {
    this.buffer.fill(0, length, this.length);
    this.length = length;
    return this;
  }

  bytes(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  private reserve(more: number): void {
    if (this.length + more <= this.buffer.length) return;
    const larger = Buffer.alloc(Math.max(this.length + more, 2 * this.buffer.length));
    this.buffer.copy(larger, 0, 0, this.length);
    this.buffer = larger;
  }
}
