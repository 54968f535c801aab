import { oneAtATime } from "../../../domain/index.ts";
import { refusal, repositoryError } from "../vfs/errors.ts";
import type { ReadableFile } from "../vfs/read-only.ts";
import type { Entry, SharePath } from "../vfs/types.ts";

/** Reads that follow each other share one stream. `streamFrom` gives verified bytes from a position to the end. */
export function storedFile(
  entry: Entry,
  path: SharePath,
  streamFrom: (start: number) => Promise<AsyncIterable<Uint8Array>>,
): ReadableFile {
  const inTurn = oneAtATime();
  let stream: { pieces: AsyncIterator<Uint8Array>; position: number; rest: Uint8Array } | undefined;
  let closed = false;

  async function release(): Promise<void> {
    const pieces = stream?.pieces;
    stream = undefined;
    await pieces?.return?.();
  }

  async function read(position: number, length: number): Promise<Uint8Array> {
    if (closed) throw refusal("IO", path, "is closed");
    if (position >= entry.size) return new Uint8Array();
    if (stream?.position !== position) await release();
    stream ??= { pieces: (await streamFrom(position))[Symbol.asyncIterator](), position, rest: new Uint8Array() };
    const bytes = Buffer.allocUnsafeSlow(Math.min(length, entry.size - position));
    for (let filled = 0; filled < bytes.length; ) {
      if (stream.rest.length === 0) {
        const next = await stream.pieces.next();
        if (next.done) throw refusal("IO", path, "is shorter in the store than in the catalog");
        stream.rest = next.value;
      }
      const piece = stream.rest.subarray(0, bytes.length - filled);
      bytes.set(piece, filled);
      filled += piece.length;
      stream.rest = stream.rest.subarray(piece.length);
    }
    stream.position += bytes.length;
    if (stream.position === entry.size) await release();
    return bytes;
  }

  return {
    stat: async () => entry,
    read: (position, length) =>
      inTurn(() =>
        read(position, length).catch(async (error) => {
          await release();
          throw repositoryError(error, path);
        }),
      ),
    close: () =>
      inTurn(() => {
        closed = true;
        return release();
      }),
  };
}
