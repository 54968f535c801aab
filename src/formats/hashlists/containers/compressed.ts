import { tmpdir } from "node:os";
import { decompressFile, decompressStream } from "../../unpack/codecs/index.ts";
import type { Codec } from "../../unpack/kinds/kind.ts";
import { withoutCodecExtension } from "./extensions.ts";
import type { Bytes, Context, Source } from "./source.ts";
import { listChunks } from "./unpacked.ts";

/** What is inside a compressed source whose reading has begun as `started`. */
export function decompressed(codec: Codec, packed: Source, started: Bytes, context: Context): Source {
  const unread = [started];
  const decode = (): Bytes =>
    packed.path
      ? decompressFile(codec, packed.path)
      : decompressStream(codec, unread.pop() ?? packed.open(), context.scratchFolder ?? tmpdir());
  return {
    name: withoutCodecExtension(packed.name),
    repeatable: packed.repeatable,
    open: () => listChunks(decode(), packed.name || "the input"),
    sibling: packed.sibling,
  };
}
