import { malformed } from "../errors.ts";
import { readField, slice, u8 } from "../wire/record.ts";

/** One DER element of less than 16 MiB. */
export function der(tag: number, ...contents: Buffer[]): Buffer {
  const content = Buffer.concat(contents);
  if (content.length < 0x80) return Buffer.concat([Buffer.of(tag, content.length), content]);
  const length = Buffer.alloc(content.length < 0x100 ? 1 : content.length < 0x10000 ? 2 : 3);
  length.writeUIntBE(content.length, 0, length.length);
  return Buffer.concat([Buffer.of(tag, 0x80 | length.length), length, content]);
}

/** The contents of the elements in `bytes`, by tag. It does not descend, so nesting costs nothing. */
export function derElements(bytes: Buffer): Map<number, Buffer> {
  const elements = new Map<number, Buffer>();
  for (let at = 0; at < bytes.length; ) {
    const tag = readField(u8, bytes, at++);
    let length = readField(u8, bytes, at++);
    if (length >= 0x80) {
      const width = length - 0x80;
      if (width < 1 || width > 4) throw malformed("a login token has an impossible length");
      length = slice(bytes, at, width).readUIntBE(0, width);
      at += width;
    }
    elements.set(tag, slice(bytes, at, length));
    at += length;
  }
  return elements;
}

/** Follows the tags inwards. */
export function derContent(bytes: Buffer, ...tags: number[]): Buffer {
  return tags.reduce((outer, tag) => {
    const inner = derElements(outer).get(tag);
    if (!inner) throw malformed("a login token lacks a required part");
    return inner;
  }, bytes);
}
