import type { Fingerprint } from "../../domain/index.ts";
import { type UnpackOptions, unpack } from "../../formats/unpack/index.ts";
import { makeScratchFolder } from "../../runtime/scratch/index.ts";
import type { ContentSink } from "./content-sink.ts";
import type { ArchiveEvent } from "./tasks.ts";

const eventsPerReport = 2000;
const small = Buffer.allocUnsafe(1024 * 1024);

/** Unpacks an archive into the sink, and reports its members once they are in place. */
export async function unpackInto(
  file: { path: string | Buffer; name: string },
  sink: ContentSink,
  report: (events: ArchiveEvent[]) => Promise<void>,
  options: UnpackOptions,
): Promise<void> {
  await makeScratchFolder(options.scratchFolder);
  let events: ArchiveEvent[] = [];
  async function send(): Promise<void> {
    await sink.placed();
    await report(events);
    events = [];
  }
  const note = (event: ArchiveEvent): Promise<void> | undefined =>
    events.push(event) >= eventsPerReport ? send() : undefined;
  await unpack<Fingerprint>(
    file,
    {
      store: (body) => keepMember(body, sink),
      member: (member) => note({ kind: "member", ...member }),
      entry: (container, entry) => note({ kind: "entry", container, entry }),
      opened: (container) => note({ kind: "opened", ...container }),
      closed: (container) => note({ kind: "closed", ...container }),
    },
    options,
  );
  await send();
}

/** A small member is gathered first, so that one the store has already is never written. */
async function keepMember(body: AsyncIterable<Uint8Array>, sink: ContentSink): Promise<Fingerprint> {
  const pieces = body[Symbol.asyncIterator]();
  let size = 0;
  let piece = await pieces.next();
  for (; !piece.done && size + piece.value.length <= small.length; piece = await pieces.next()) {
    small.set(piece.value, size);
    size += piece.value.length;
  }
  sink.meter.advance(0);
  if (piece.done) return sink.keep(small.subarray(0, size));
  async function* all(): AsyncGenerator<Uint8Array> {
    yield small.subarray(0, size);
    for (; !piece.done; piece = await pieces.next()) {
      sink.meter.advance(0);
      yield piece.value;
    }
  }
  try {
    return await sink.keep(all());
  } finally {
    await pieces.return?.();
  }
}
