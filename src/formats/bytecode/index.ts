// Python's .pyc files: a header that stamps the source, and one object in the marshal format.
// It is only measured, never loaded: this tells whether Python could have written it, not what it does.

export interface Bytecode {
  /** Why Python would not have written it. */
  problem?: string;
  /** The source's time in seconds and its size, each cut to 32 bits. */
  stamp?: { modified: number; size: number };
  /** In place of those: a keyed hash of the source, and whether Python compares it. */
  hash?: { magic: number; hex: string; checked: boolean };
}

// Magic numbers, from CPython's importlib.
const since = { python34: 3250, python37: 3392, python38: 3410, python311: 3450, beyond: 4000 };
const withReference = 0x80;

export function readBytecode(bytes: Buffer): Bytecode {
  const magic = bytes.length >= 16 && bytes.readUInt16LE(2) === 0x0a0d ? bytes.readUInt16LE(0) : 0;
  if (magic < since.python34 || magic >= since.beyond) return { problem: "it is not bytecode of Python 3" };
  const start = magic >= since.python37 ? 16 : 12;
  const flags = start === 16 ? bytes.readUInt32LE(4) : 0;
  const end = ((bytes[start] as number) & ~withReference) === 0x63 ? endOfObject(bytes, start, magic) : undefined;
  if (end === undefined || flags > 3) return { problem: "its code is malformed" };
  if (end < bytes.length) return { problem: `it has ${bytes.length - end} bytes after its code` };
  if (flags & 1) return { hash: { magic, hex: bytes.toString("hex", 8, 16), checked: (flags & 2) !== 0 } };
  return { stamp: { modified: bytes.readUInt32LE(start - 8), size: bytes.readUInt32LE(start - 4) } };
}

const skipsLineNumber = -1;
const untilNull = -2;

/** Skips one object without building it. `waiting` holds, for each object that is open, how many parts it lacks. */
function endOfObject(bytes: Buffer, start: number, magic: number): number | undefined {
  const codeNumbers = magic >= since.python38 && magic < since.python311 ? 6 : 5;
  const tablesAfterLineNumber = magic >= since.python311 ? 2 : 1;
  const waiting: number[] = [];
  let left = 1;
  let at = start;
  const count = (): number => (at + 4 <= bytes.length ? bytes.readUInt32LE(at) : bytes.length);
  function open(parts: number): void {
    waiting.push(left);
    left = parts;
  }
  while (at <= bytes.length) {
    if (left === 0 || left === skipsLineNumber) {
      if (left === skipsLineNumber) at += 4;
      if (waiting.length === 0) return at;
      left = waiting.pop() as number;
      continue;
    }
    // Python refuses more than 2,000 levels, and a code object takes three here.
    if (at === bytes.length || waiting.length > 6000) return undefined;
    if (left !== untilNull) left--;
    const type = String.fromCharCode((bytes[at++] as number) & ~withReference);
    // biome-ignore format: a line for each shape
    switch (type) {
      case "z": case "Z": case "f": at += 1 + (bytes[at] ?? 0); break;
      case "r": case "i": at += 4; break;
      case "s": case "t": case "u": case "a": case "A": at += 4 + count(); break;
      case ")": open(bytes[at++] ?? 0); break;
      case "(": case "[": case "<": case ">": open(count()); at += 4; break;
      case "c": at += 4 * codeNumbers; open(tablesAfterLineNumber); open(skipsLineNumber); open(8); break;
      case "N": case "F": case "T": case "S": case ".": break;
      case "g": case "I": at += 8; break;
      case "y": at += 16; break;
      case "l": at += 4 + 2 * Math.abs(count() | 0); break;
      case ":": open(3); break;
      case "{": open(untilNull); break;
      case "0": if (left !== untilNull) return undefined; left = 0; break;
      default: return undefined;
    }
  }
  return undefined;
}

/** SipHash, keyed by the magic number: with 1 and 3 rounds since Python 3.11, and 2 and 4 before. */
export function sourceHash(source: Buffer, magic: number): string {
  const [rounds, finalRounds] = magic >= since.python311 ? [1, 3] : [2, 4];
  const key = BigInt(magic + 0x0a0d * 2 ** 16);
  const wrap = (value: bigint): bigint => BigInt.asUintN(64, value);
  const turn = (value: bigint, bits: bigint): bigint => wrap(value << bits) | (value >> (64n - bits));
  let v0 = key ^ 0x736f6d6570736575n;
  let v1 = 0x646f72616e646f6dn;
  let v2 = key ^ 0x6c7967656e657261n;
  let v3 = 0x7465646279746573n;
  function mix(times: number): void {
    for (let round = 0; round < times; round++) {
      v0 = wrap(v0 + v1);
      v1 = turn(v1, 13n) ^ v0;
      v2 = wrap(v2 + v3);
      v3 = turn(v3, 16n) ^ v2;
      v0 = wrap(turn(v0, 32n) + v3);
      v3 = turn(v3, 21n) ^ v0;
      v2 = wrap(v2 + v1);
      v1 = turn(v1, 17n) ^ v2;
      v2 = turn(v2, 32n);
    }
  }
  const padded = Buffer.concat([source], source.length - (source.length % 8) + 8);
  padded[padded.length - 1] = source.length;
  for (let at = 0; at < padded.length; at += 8) {
    const word = padded.readBigUInt64LE(at);
    v3 ^= word;
    mix(rounds);
    v0 ^= word;
  }
  v2 ^= 0xffn;
  mix(finalRounds);
  const hash = Buffer.alloc(8);
  hash.writeBigUInt64LE(v0 ^ v1 ^ v2 ^ v3);
  return hash.toString("hex");
}
