import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { KnownGoodError, messageOf } from "../../../domain/index.ts";
import { badList } from "../types.ts";
import { type Bytes, chunkSize, type Source } from "./source.ts";

/** What is inside a gzip whose reading has begun as `started`. */
export function gunzipped(packed: Source, started: Bytes): Source {
  const unread = [started];
  return {
    name: packed.name.replace(/\.gz$/i, ""),
    repeatable: packed.repeatable,
    open: () => gunzip(unread.pop() ?? packed.open()),
    sibling: packed.sibling,
  };
}

async function* gunzip(packed: Bytes): AsyncGenerator<Uint8Array> {
  // zlib stops without a word at a zero byte after a member. Padding is harmless, but anything behind it would be lost.
  let size = 0;
  let sizeWithoutPadding = 0;
  async function* measured(): AsyncGenerator<Uint8Array> {
    for await (const chunk of packed) {
      const last = chunk.findLastIndex((byte) => byte !== 0);
      if (last >= 0) sizeWithoutPadding = size + last + 1;
      size += chunk.length;
      yield chunk;
    }
  }
  const inflater = createGunzip({ chunkSize });
  pipeline(Readable.from(measured(), { highWaterMark: 1 }), inflater, (error) => error && inflater.destroy(error));
  try {
    for await (const chunk of inflater as Bytes) {
      for (let at = 0; at < chunk.length; at += chunkSize) yield chunk.subarray(at, at + chunkSize);
    }
  } catch (error) {
    if (error instanceof KnownGoodError) throw error;
    throw badList(`the gzip data is damaged or cut short (${messageOf(error)}); fetch the file again`, error);
  }
  if (inflater.bytesWritten < sizeWithoutPadding) throw badList("other data follows the end of the gzip data");
}
