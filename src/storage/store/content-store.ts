import { createStorage } from "unstorage";
import {
  algorithms,
  awaitedLater,
  type ByteStream,
  type Digests,
  type Fingerprint,
  KnownGoodError,
  oneAtATime,
} from "../../domain/index.ts";
import { fingerprintOf, type Hashing } from "../../runtime/hashing/index.ts";
import { type BlobDriver, stagingKey } from "./driver.ts";
import { type Layout, pathOf, type StoreRecord } from "./layout.ts";
import { type ByteRange, type ContentKey, type ContentReader, contentReader } from "./reader.ts";

export interface Receipt {
  content: Fingerprint;
  /** Settles once the content stands under its name; fails with KEY_COLLISION if another content has its key. */
  placed: Promise<void>;
}

export interface ContentStore extends ContentReader {
  readonly layout: Layout;
  /**
   * Hashes and stores. Bytes that differ from `expected` are refused and not kept. A stored copy that is damaged is
   * replaced. The content is durable once `placed` has settled and `flush` has returned.
   */
  put(body: Uint8Array | ByteStream, expected?: Digests): Promise<Receipt>;
  flush(): Promise<void>;
  /** Whether the stored copy is exactly these bytes. */
  holds(content: ContentKey, body: ByteStream): Promise<boolean>;
  /** Has the next `flush` cover a copy that is there already. Whoever stored it may have died before its name was durable. */
  relyOn(content: ContentKey): Promise<void>;
  remove(content: ContentKey): Promise<void>;
  close(): Promise<void>;
}

const placementsAtOnce = 1000;
const namesPerFlush = 20_000;

/** Writes go by `record`. Reads turn to `latestRecord` when content is not where it was, as during a relayout. */
export function contentStoreOn(
  driver: BlobDriver,
  record: StoreRecord,
  hashing: Hashing,
  latestRecord: () => Promise<StoreRecord>,
): ContentStore {
  const storage = createStorage({ driver });
  const { layout } = record;
  const keyOf = (content: ContentKey): string => pathOf(layout, content[layout.key]);
  const read = (key: string, range?: ByteRange) => storage.getItemRaw<AsyncIterable<Uint8Array>>(key, { ...range });
  const placing = new Map<string, { sha256: string; placed: Promise<void> }>();
  const unsynced = new Set<string>();
  const inTurn = oneAtATime();

  async function stage(body: ByteStream): Promise<string> {
    const staged = stagingKey();
    try {
      await storage.setItemRaw(staged, body);
      return staged;
    } catch (error) {
      await storage.removeItem(staged);
      throw error;
    }
  }

  async function place(staged: string, content: Fingerprint, absent: boolean): Promise<void> {
    const key = keyOf(content);
    let moved = false;
    try {
      // Whatever another writer may have put under a SHA-256 meanwhile is the same content.
      if (absent) moved = await driver.publish(staged, key, { replace: layout.key === "sha256" });
      if (!moved && !(await sameBytes(await read(key), (await read(staged)) ?? []))) {
        const holder = await fingerprintOf(hashing, (await read(key)) ?? []);
        if (holder[layout.key] === content[layout.key]) throw collision(layout, content, holder.sha256);
        moved = await driver.publish(staged, key, { replace: true });
      }
      unsynced.add(key);
    } finally {
      if (!moved) await storage.removeItem(staged);
    }
  }

  async function holds(content: ContentKey, body: ByteStream): Promise<boolean> {
    const same = await sameBytes(await read(keyOf(content)), body);
    if (same) await relyOn(content);
    return same;
  }

  async function relyOn(content: ContentKey): Promise<void> {
    if (unsynced.size >= namesPerFlush) await flush();
    unsynced.add(keyOf(content));
  }

  async function put(body: Uint8Array | ByteStream, expected: Digests = {}): Promise<Receipt> {
    while (placing.size >= placementsAtOnce) await Promise.allSettled([placing.values().next().value?.placed]);
    if (unsynced.size >= namesPerFlush) await flush();
    const hasher = await hashing.all();
    let staged: string | undefined;
    if (body instanceof Uint8Array) hasher.update(body);
    else staged = await stage(tapped(body, hasher.update));
    const content = hasher.finish();
    const wrong = algorithms.find((name) => expected[name] && expected[name] !== content[name]);
    const key = keyOf(content);
    const twin = placing.get(key);
    if (wrong || twin?.sha256 === content.sha256) {
      if (staged) await storage.removeItem(staged);
      if (!wrong) return { content, placed: twin?.placed as Promise<void> };
      const message = `the bytes have the ${wrong} ${content[wrong]}, not the announced ${expected[wrong]}`;
      throw new KnownGoodError("DIGEST_MISMATCH", message);
    }
    const absent = !(await storage.hasItem(key));
    if (!absent && body instanceof Uint8Array && (await holds(content, [body])))
      return { content, placed: Promise.resolve() };
    staged ??= await stage([body as Uint8Array]);
    const placed = awaitedLater(place(staged, content, absent).finally(() => placing.delete(key)));
    placing.set(key, { sha256: content.sha256, placed });
    return { content, placed };
  }

  // In turn, because an earlier flush may still be at work on a name that this caller relies on.
  const flush = (): Promise<void> =>
    inTurn(async () => {
      const keys = [...unsynced];
      await driver.syncNames(keys);
      for (const key of keys) unsynced.delete(key);
    });

  return {
    ...contentReader(storage, record, hashing, latestRecord),
    layout,
    put,
    flush,
    holds,
    relyOn,
    close: async () => driver.dispose?.(),
    remove: (content) => storage.removeItem(keyOf(content)),
  };
}

function collision(layout: Layout, content: Fingerprint, holder: string): KnownGoodError {
  const shared = `${layout.key} ${content[layout.key]}`;
  const message = `the store already holds a different content (SHA-256 ${holder}) under the ${shared}`;
  return new KnownGoodError("KEY_COLLISION", `${message}; a store keyed by sha256 can hold both`);
}

async function* tapped(body: ByteStream, see: (chunk: Uint8Array) => void): AsyncGenerator<Uint8Array> {
  for await (const chunk of body) {
    see(chunk);
    yield chunk;
  }
}

async function sameBytes(stored: AsyncIterable<Uint8Array> | null, body: ByteStream): Promise<boolean> {
  if (!stored) return false;
  const pieces = stored[Symbol.asyncIterator]();
  try {
    let piece: Uint8Array = new Uint8Array();
    for await (let chunk of body) {
      while (chunk.length > 0) {
        if (piece.length === 0) piece = (await pieces.next()).value ?? piece;
        const length = Math.min(piece.length, chunk.length);
        if (length === 0 || Buffer.compare(piece.subarray(0, length), chunk.subarray(0, length)) !== 0) return false;
        piece = piece.subarray(length);
        chunk = chunk.subarray(length);
      }
    }
    return piece.length === 0 && (await pieces.next()).done === true;
  } finally {
    await pieces.return?.();
  }
}
