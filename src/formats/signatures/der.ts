// ASN.1 as X.690 encodes it. Values are views of the input, and children are read only when they are asked for.

/** A fault of the signature or certificate being read. */
export class Malformed extends Error {}

// biome-ignore format: a list of numbers
export const tags = { boolean: 0x01, integer: 0x02, bits: 0x03, octets: 0x04, oid: 0x06, utcTime: 0x17, generalizedTime: 0x18, bmpString: 0x1e, teletexString: 0x14, sequence: 0x30, set: 0x31, context0: 0xa0, context1: 0xa1, context3: 0xa3 } as const;

const constructed = 0x20;
const deepestOpenEnded = 16;

/** How many more values may be read. A few megabytes of tiny ones would otherwise fill the memory. */
interface Budget {
  values: number;
}

export class Der {
  private constructor(
    readonly tag: number,
    /** With its tag and length. */
    readonly whole: Buffer,
    readonly body: Buffer,
    private readonly budget: Budget,
  ) {}

  /** The value that the bytes start with. */
  static read(bytes: Buffer, budget: Budget = { values: 100_000 }, depth = 0): Der {
    if (--budget.values < 0) throw new Malformed("it has too many values");
    const [tag, first] = bytes;
    if (tag === undefined || first === undefined) throw new Malformed("a value is cut off");
    if ((tag & 0x1f) === 0x1f) throw new Malformed("a value has an unknown tag");
    if (first === 0x80) {
      // Some signers stream their output, which leaves lengths open until two zero bytes.
      if (!(tag & constructed) || depth >= deepestOpenEnded) throw new Malformed("a value has no length");
      let end = 2;
      while (bytes[end] !== 0 || bytes[end + 1] !== 0)
        end += Der.read(bytes.subarray(end), budget, depth + 1).whole.length;
      return new Der(tag, bytes.subarray(0, end + 2), bytes.subarray(2, end), budget);
    }
    const lengthBytes = first < 0x80 ? 0 : first - 0x80;
    const start = 2 + lengthBytes;
    if (lengthBytes > 4 || start > bytes.length) throw new Malformed("a value has an impossible length");
    const end = start + (lengthBytes === 0 ? first : bytes.readUIntBE(2, lengthBytes));
    if (end > bytes.length) throw new Malformed("a value is longer than what holds it");
    return new Der(tag, bytes.subarray(0, end), bytes.subarray(start, end), budget);
  }

  expect(tag: number): this {
    if (this.tag !== tag) throw new Malformed("a value is not of the type that belongs there");
    return this;
  }

  #children: Der[] | undefined;

  get children(): Der[] {
    if (this.#children) return this.#children;
    if (!(this.tag & constructed)) throw new Malformed("a plain value stands where a structure belongs");
    const children: Der[] = [];
    for (let at = 0; at < this.body.length; ) {
      const child = Der.read(this.body.subarray(at), this.budget);
      children.push(child);
      at += child.whole.length;
    }
    this.#children = children;
    return children;
  }

  /** A negative index counts from the end. */
  at(index: number): Der {
    const child = this.children.at(index);
    if (!child) throw new Malformed("a structure lacks a value");
    return child;
  }

  find(tag: number): Der | undefined {
    return this.children.find((child) => child.tag === tag);
  }

  get octets(): Buffer {
    return this.expect(tags.octets).body;
  }

  get oid(): string {
    const { body } = this.expect(tags.oid);
    if (body.length > 128 || (body.at(-1) ?? 0x80) >= 0x80) throw new Malformed("an identifier is damaged");
    const arcs: number[] = [];
    let arc = 0;
    for (const byte of body) {
      arc = arc * 128 + (byte & 0x7f);
      if (byte >= 0x80) continue;
      arcs.push(arc);
      arc = 0;
    }
    const [first = 0, ...rest] = arcs;
    const top = Math.min(2, Math.floor(first / 40));
    return [top, first - 40 * top, ...rest].join(".");
  }

  get text(): string {
    const body = this.body.subarray(0, 512);
    if (this.tag !== tags.bmpString) return body.toString(this.tag === tags.teletexString ? "latin1" : "utf8");
    const units = Buffer.from(body.subarray(0, body.length & ~1));
    return units.swap16().toString("utf16le").toWellFormed();
  }

  /** In milliseconds since 1970. */
  get time(): number {
    const text = this.body.toString("latin1", 0, 64);
    const century = this.tag === tags.generalizedTime ? "" : text < "50" ? "20" : "19";
    const parts = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\.\d+)?Z$/.exec(century + text);
    const [, year, month, day, hour, minute, second] = parts ?? [];
    const time =
      parts && isTime(this) ? Date.parse(`${year}-${month}-${day}T${hour}:${minute}:${second}Z`) : Number.NaN;
    if (Number.isNaN(time)) throw new Malformed("a time is no time");
    return time;
  }
}

export function isTime({ tag }: Der): boolean {
  return tag === tags.utcTime || tag === tags.generalizedTime;
}

/** The fault in place of the result. Other errors still throw. */
export function orMalformed<Result>(read: () => Result): Result | Malformed {
  try {
    return read();
  } catch (error) {
    if (error instanceof Malformed) return error;
    throw error;
  }
}
