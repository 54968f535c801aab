import { imageFormatOf, looksLikeDisk, volumeHeadLength } from "../../formats/disks/magic.ts";
import type { Meter } from "./meter.ts";

/**
 * Looks at the start of a member that can be read only once. `all` still gives every byte. `isPart` is also true
 * of the later parts of an E01 or a VMDK.
 */
export async function sniffedForDisk(
  body: AsyncIterable<Uint8Array>,
  meter: Meter,
): Promise<{ isDisk: boolean; isPart: boolean; all: AsyncIterable<Uint8Array> }> {
  const pieces = body[Symbol.asyncIterator]();
  const start: Uint8Array[] = [];
  let piece = await pieces.next();
  for (let size = 0; !piece.done && size < volumeHeadLength; piece = await pieces.next()) {
    start.push(piece.value);
    size += piece.value.length;
  }
  async function* all(): AsyncGenerator<Uint8Array> {
    yield* start;
    for (; !piece.done; piece = await pieces.next()) {
      meter.advance(0);
      yield piece.value;
    }
  }
  meter.advance(0);
  const head = start.length === 1 ? (start[0] as Uint8Array) : Buffer.concat(start);
  const isDisk = looksLikeDisk(head);
  const isPart = isDisk || imageFormatOf(Buffer.from(head.buffer, head.byteOffset, head.length)) !== undefined;
  return { isDisk, isPart, all: all() };
}
