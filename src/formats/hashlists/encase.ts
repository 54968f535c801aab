import type { Bytes } from "./containers/source.ts";
import { badList, type ListRow, type Reading } from "./types.ts";

const countAt = 16;
const nameAt = 1032;
const categoryAt = 1112;
const recordsAt = 1152;
const recordSize = 18;
const md5Size = 16;

/** Reads EnCase's legacy `.hash` file: a fixed header, then MD5s as bytes. */
export function readEncase(head: Buffer, bytes: Bytes): Reading {
  if (head.length < recordsAt) throw badList("the EnCase hash set is cut short inside its header");
  const textAt = (start: number, end: number): string =>
    head.toString("utf16le", start, end).replace(/\0.*/s, "").trim();
  const bad = /^notable$/i.test(textAt(categoryAt, recordsAt));
  const promised = head.readUInt32LE(countAt);

  async function* batches(): AsyncGenerator<ListRow[]> {
    let pending = Buffer.alloc(0);
    let at = recordsAt;
    let line = 0;
    for await (const chunk of bytes) {
      pending = Buffer.concat([pending, chunk]);
      if (pending.length < at) continue;
      const rows: ListRow[] = [];
      for (; at + recordSize <= pending.length; at += recordSize) {
        const md5 = pending.toString("hex", at, at + md5Size);
        rows.push(bad ? { line: ++line, md5, bad } : { line: ++line, md5 });
      }
      pending = pending.subarray(at);
      at = 0;
      yield rows;
    }
    if (pending.length > 0 || line < promised) {
      throw badList(`the EnCase hash set is cut short: it holds ${line} whole hashes and its header says ${promised}`);
    }
  }
  return { format: "encase", name: textAt(nameAt, categoryAt) || undefined, delta: false, batches: batches() };
}
