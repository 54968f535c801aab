import { type Attributes, capabilitiesOfAttribute, permissionsOf } from "../../../../domain/index.ts";
import { beforeNul, hasMagic } from "../../bytes/fields.ts";
import { corrupt, unlessMalformed } from "../../failures.ts";

export const blockSize = 512;

/** Octal digits, or GNU's big-endian binary for what does not fit them. */
export function numberAt(block: Buffer, at: number, length = 12): number {
  const field = block.subarray(at, at + length);
  if (field[0] === 0x80) return checkedSize(field.subarray(1).reduce((value, byte) => value * 256 + byte, 0));
  const digits = beforeNul(field).toString("latin1").trim();
  if (!/^[0-7]*$/.test(digits)) throw corrupt("a tar header has a malformed number");
  return Number.parseInt(digits || "0", 8);
}

export function decimalOf(text: Buffer | string | undefined): number {
  const digits = String(text);
  return checkedSize(/^\d+$/.test(digits) ? Number(digits) : Number.NaN);
}

function checkedSize(size: number): number {
  if (!Number.isSafeInteger(size)) throw corrupt("a tar header has a malformed size");
  return size;
}

export function nameIn(block: Buffer): Buffer {
  const name = beforeNul(block.subarray(0, 100));
  // GNU headers keep times where ustar has the prefix.
  if (block[345] === 0 || !hasMagic(block, "ustar\0", 257)) return name;
  return Buffer.concat([beforeNul(block.subarray(345, 500)), Buffer.from("/"), name]);
}

/** Pax values overrule the header's. A field that is malformed is absent, since the bytes do not depend on it. */
export function attributesOf(block: Buffer, pax: Map<string, Buffer> | undefined): Attributes {
  const field = (at: number, length: number): number | undefined => unlessMalformed(() => numberAt(block, at, length));
  const extended = (key: string): number | undefined => {
    const value = Number(pax?.get(key)?.toString());
    return Number.isFinite(value) ? value : undefined;
  };
  const inMilliseconds = (seconds: number | undefined): number | undefined => seconds && seconds * 1000;
  const name = (key: string, at: number): string | undefined =>
    (pax?.get(key) ?? beforeNul(block.subarray(at, at + 32))).toString() || undefined;
  const capabilities = pax?.get("SCHILY.xattr.security.capability");
  const mode = field(100, 8);
  return {
    mode: mode && permissionsOf(mode),
    uid: extended("uid") ?? field(108, 8),
    gid: extended("gid") ?? field(116, 8),
    user: name("uname", 265),
    group: name("gname", 297),
    capabilities: capabilities && capabilitiesOfAttribute(capabilities),
    modified: inMilliseconds(extended("mtime") ?? field(136, 12)),
    accessed: inMilliseconds(extended("atime")),
    changed: inMilliseconds(extended("ctime")),
  };
}

/** Pax records, each `LENGTH KEY=VALUE\n`. A key may repeat. */
export function* paxRecords(bytes: Buffer): Generator<[key: string, value: Buffer]> {
  for (let at = 0; at < bytes.length && bytes[at] !== 0; ) {
    const space = bytes.indexOf(" ", at);
    const end = at + decimalOf(bytes.toString("latin1", at, space));
    const equals = bytes.indexOf("=", space);
    if (equals < 0 || equals >= end || bytes[end - 1] !== 0x0a) throw corrupt("a pax header is malformed");
    yield [bytes.toString("utf8", space + 1, equals), bytes.subarray(equals + 1, end - 1)];
    at = end;
  }
}
