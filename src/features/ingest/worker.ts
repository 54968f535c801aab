import { type Fingerprint, hasCode, toFailure } from "../../domain/index.ts";
import { detailsOf, sniff, sniffBytes, sniffLength, sniffSource } from "../../formats/unpack/index.ts";
import { hashingWith } from "../../runtime/hashing/index.ts";
import { spool } from "../../runtime/scratch/index.ts";
import { answerCalls } from "../../runtime/threads/index.ts";
import { type ContentStore, reopenStore, type StoreAddress } from "../../storage/store/index.ts";
import {
  chunkSize,
  isOnShare,
  Meter,
  type Outcome,
  type ReadableFile,
  shares,
  sourceOf,
  withFile,
} from "../scan/index.ts";
import { ContentSink } from "./content-sink.ts";
import type { Batch, Examined, FileTask, Report, StoredTask } from "./tasks.ts";
import { unpackInto } from "./unpacking.ts";

let store: ContentStore | undefined;
let storeAddress = "";

/** A relayout changes the address, but only while nobody holds content, so nothing is left unflushed in the old store. */
function storeAt(address: StoreAddress, batch: Batch): ContentStore {
  if (!store || storeAddress !== JSON.stringify(address)) {
    void store?.close();
    store = reopenStore(address, hashingWith(batch.engine));
    storeAddress = JSON.stringify(address);
  }
  return store;
}

/** One file of a batch. The bytes may still be on their way to the disk when it returns. */
class Examination {
  readonly sink: ContentSink;

  constructor(
    private readonly batch: Batch,
    private readonly meter: Meter,
    private readonly report: (events: Report["events"]) => Promise<void>,
  ) {
    const destination = batch.store && batch.keepContent ? storeAt(batch.store, batch) : undefined;
    this.sink = new ContentSink(hashingWith(batch.engine), destination, meter);
  }

  async ofFile(task: FileTask): Promise<Examined> {
    if (!isOnShare(task.location)) return this.#ofLocalFile(task, this.meter);
    // Archives are read in any order, and more than once, so a shared file is examined in a copy.
    return (await shares()).withSharedFile(task, this.meter, async ({ body, owner }) => {
      await using copy = await spool(this.batch.scratchFolder, body);
      const examined = await this.#ofLocalFile({ ...task, location: copy.path }, new Meter());
      return { ...examined, metadata: { ...examined.metadata, ...(await owner()) } };
    });
  }

  #ofLocalFile(task: FileTask, meter: Meter): Promise<Examined> {
    return withFile(task, meter, async (file) => {
      const { previous } = task;
      const unchanged = previous?.size === file.size && (await this.sink.confirm(previous, file.chunks()));
      const body = () => (file.size <= chunkSize ? (file.chunks().next().value ?? new Uint8Array()) : file.chunks());
      return this.#lookInto(file, task.name, unchanged ? previous : await this.sink.keep(body(), task.expected));
    });
  }

  /** Reads the stored copy whole, which proves it, and through a scratch file only if it must be opened. */
  async ofStored({ stored, name, path, claimed }: StoredTask): Promise<Examined> {
    if (claimed) return { content: stored, tags: [] };
    const source = storeAt(this.batch.store as StoreAddress, this.batch);
    const isSmall = stored.size <= 4 * chunkSize;
    const start: Buffer[] = [];
    for await (const chunk of await source.get(stored)) {
      if (isSmall || start.length === 0) start.push(Buffer.from(chunk));
      this.meter.advance(chunk.length);
    }
    const { mediaType, tags, container, hasDetails, undecided } = isSmall
      ? sniffBytes(Buffer.concat(start), name)
      : sniff(Buffer.concat(start, sniffLength), name);
    if (!(hasDetails || undecided || (container && this.batch.unpackLimits)))
      return { content: stored, mediaType, tags };
    await using copy = await spool(this.batch.scratchFolder, await source.get(stored));
    return await withFile({ path, location: copy.path }, this.meter, (file) => this.#lookInto(file, name, stored));
  }

  async #lookInto(file: ReadableFile, name: string, content: Fingerprint): Promise<Examined> {
    const head = file.head(sniffLength);
    const guess = sniff(head, name);
    const { mediaType, tags, container, hasDetails } = guess.undecided
      ? sniffSource(sourceOf(file), name, head as Buffer)
      : guess;
    const { unpackLimits: limits, scratchFolder, password } = this.batch;
    if (container && limits) {
      await unpackInto({ path: file.systemPath, name }, this.sink, this.report, { limits, scratchFolder, password });
    }
    return { content, mediaType, tags, metadata: hasDetails ? detailsOf(sourceOf(file)) : undefined };
  }
}

async function ingest(batch: Batch, report: (report: Report) => Promise<void>): Promise<Outcome<Examined>[]> {
  const meter = new Meter(batch.meter);
  const outcomeOf = (error: unknown): Outcome<Examined> => {
    // Anything else, such as a full disk, would fail the next file too.
    if (!hasCode(error, "UNREADABLE", "FILE_CHANGED", "KEY_COLLISION", "CORRUPT_CONTENT", "DIGEST_MISMATCH"))
      throw error;
    return { error: toFailure(error) };
  };
  const started: { sink: ContentSink; outcome?: Outcome<Examined> }[] = [];
  try {
    for (const [task, subject] of batch.tasks.entries()) {
      const examination = new Examination(batch, meter, (events) => report({ task, events }));
      const entry: (typeof started)[number] = { sink: examination.sink };
      started.push(entry);
      entry.outcome = await ("stored" in subject ? examination.ofStored(subject) : examination.ofFile(subject)).catch(
        outcomeOf,
      );
    }
    return await Promise.all(
      started.map(({ sink, outcome }) => sink.placed().then(() => outcome as Outcome<Examined>, outcomeOf)),
    );
  } finally {
    await Promise.allSettled(started.map(({ sink }) => sink.placed()));
  }
}

const calls = { ingest, flush: async (_: undefined) => store?.flush(), close: async (_: undefined) => store?.close() };
export type IngestCalls = typeof calls;

answerCalls(calls);
