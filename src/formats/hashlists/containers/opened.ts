import { codecOf } from "../../unpack/codecs/magic.ts";
import { badList } from "../types.ts";
import { type Bytes, type Context, peek, type Source } from "./source.ts";

const headSize = 4096;
const deepestNesting = 4;

export interface Opened {
  source: Source;
  head: Buffer;
  /** All of the bytes, the head included. */
  bytes: Bytes;
}

/** Opens a source, looking through any compression around it. */
export async function openSource(source: Source, context: Context): Promise<Opened> {
  if (context.depth > deepestNesting) throw badList(`archives are nested more than ${deepestNesting} deep`);
  let size = 0;
  const isEnough = (chunk: Uint8Array): boolean => {
    size += chunk.length;
    return size >= headSize;
  };
  const { head: chunks, all: bytes } = await peek(source.open(), isEnough, context);
  const head = Buffer.concat(chunks, Math.min(size, headSize));
  const codec = codecOf(head);
  if (!codec) return { source, head, bytes };
  const { decompressed } = await import("./compressed.ts");
  return openSource(decompressed(codec, source, bytes, context), { ...context, depth: context.depth + 1 });
}
