import { malformed, SmbError } from "../errors.ts";
import { decodeList, encodeList, slice, u32 } from "../wire/record.ts";

const maxSubAuthorities = 15;

/** A Windows security identifier (MS-DTYP 2.4.2). */
export class Sid {
  constructor(
    readonly authority: number,
    readonly subAuthorities: readonly number[],
  ) {
    const fits = (value: number, bits: number): boolean => Number.isInteger(value) && value >= 0 && value < 2 ** bits;
    if (!fits(authority, 48) || !subAuthorities.every((part) => fits(part, 32))) {
      throw new SmbError("BAD_SID", "a part of the SID is out of range");
    }
    if (subAuthorities.length > maxSubAuthorities) throw new SmbError("BAD_SID", "the SID has too many parts");
  }

  static parse(text: string): Sid {
    if (!/^S-1-(\d+|0x[0-9a-f]+)(-\d+)*$/i.test(text)) {
      throw new SmbError("BAD_SID", `${JSON.stringify(text)} is not a SID such as S-1-5-32-544`);
    }
    const [authority = 0, ...subAuthorities] = text.split("-").slice(2).map(Number);
    return new Sid(authority, subAuthorities);
  }

  /** Reads the SID that starts at `at`, and ignores what follows it. */
  static fromBytes(bytes: Uint8Array, at = 0): Sid {
    const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    const head = slice(buffer, at, 8);
    const count = head.readUInt8(1);
    if (head[0] !== 1 || count > maxSubAuthorities) throw malformed("a SID has an unknown revision or too many parts");
    return new Sid(head.readUIntBE(2, 6), decodeList(u32, buffer, at + 8, count));
  }

  /** The SID of the account with this relative id in this domain. */
  withRid(rid: number): Sid {
    return new Sid(this.authority, [...this.subAuthorities, rid]);
  }

  split(): { domain: Sid; rid: number } {
    const rid = this.subAuthorities.at(-1);
    if (rid === undefined) throw new SmbError("BAD_SID", `${this} has no relative id`);
    return { domain: new Sid(this.authority, this.subAuthorities.slice(0, -1)), rid };
  }

  equals(other: Sid): boolean {
    return this.toString() === other.toString();
  }

  toBytes(): Buffer {
    const head = Buffer.of(1, this.subAuthorities.length, 0, 0, 0, 0, 0, 0);
    head.writeUIntBE(this.authority, 2, 6);
    return Buffer.concat([head, encodeList(u32, this.subAuthorities)]);
  }

  toString(): string {
    const hex = `0x${this.authority.toString(16).toUpperCase().padStart(12, "0")}`;
    return ["S-1", this.authority < 2 ** 32 ? this.authority : hex, ...this.subAuthorities].join("-");
  }

  toJSON(): string {
    return this.toString();
  }
}
