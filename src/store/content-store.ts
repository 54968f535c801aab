import { createStorage } from "unstorage";
import {
  algorithms,
  awaitedLater,
  type ByteStream,
  type Digests,
  type Fingerprint,
  KnownGoodError,
  oneAtATime,
} from "../domain/index.ts";
import { fingerprintOf, type Hashing } from "../hashing/index.ts";
import type { BlobDriver } from "./driver.ts";
import { type Layout, pathOf } from "./layout.ts";

export type ContentKey = Required<Digests>;

/** From `start` up to, not including, `end`. */
export interface ByteRange {
  start: number;
  end: number;
}

export interface Receipt {
  content: Fingerprint;
  /** Settles once the content stands under its name; fails with KEY_COLLISION if another content has its key. */
  placed: Promise<void>;
}

export interface ContentStore {
  readonly layout: Layout;
  /**
   * Hashes and stores. Bytes that differ from `expected` are refused and not kept. A stored copy that is damaged is
   * replaced. The content is durable once `placed` has settled and `flush` has returned.
   */
  put(body: Uint8Array | ByteStream, expected?: Digests): Promise<Receipt>;
  flush(): Promise<void>;
  /** Whether the stored copy is exactly these bytes. */
  holds(content: ContentKey, body: ByteStream): Promise<boolean>;
  has(content: ContentKey): Promise<boolean>;
  /** Damaged bytes end in CORRUPT_CONTENT, and never arrive whole. A range is given once the whole has been checked. */
  get(content: ContentKey, range?: ByteRange): Promise<AsyncIterable<Uint8Array>>;
  remove(content: ContentKey): Promise<void>;
  close(): Promise<void>;
}

export const stagingFolder = "tmp";
const placementsAtOnce = 1000;
const namesPerFlush = 20_000;

export function contentStoreOn(driver: BlobDriver, layout: Layout, hashing: Hashing): ContentStore {
  const storage = createStorage({ driver });
  const keyOf = (content: ContentKey): string => pathOf(layout, content[layout.key]);
  const read = (key: string, range?: ByteRange) => storage.getItemRaw<AsyncIterable<Uint8Array>>(key, { ...range });
  const placing = new Map<string, { sha256: string; placed: Promise<void> }>();
  const unsynced = new Set<string>();
  const inTurn = oneAtATime();
  // Download managers ask for many ranges of one file; its time of change tells when to check it again.
  const checkedForRanges = new Map<string, string>();

  async function stage(body: ByteStream): Promise<string> {
    const staged = `${stagingFolder}/${process.pid}-${crypto.randomUUID()}`;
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
    // Whoever stored it may have died before its name was durable.
    if (same) unsynced.add(keyOf(content));
    return same;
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

  async function* verified(content: ContentKey, body: ByteStream): AsyncGenerator<Uint8Array> {
    const hasher = await hashing.one("sha256");
    let heldBack: Uint8Array | undefined;
    for await (const chunk of body) {
      hasher.update(chunk);
      if (heldBack) yield heldBack;
      heldBack = new Uint8Array(chunk);
    }
    if (hasher.finish() !== content.sha256) throw damaged(content, "is damaged");
    if (heldBack) yield heldBack;
  }

  async function get(content: ContentKey, range?: ByteRange): Promise<AsyncIterable<Uint8Array>> {
    const key = keyOf(content);
    const whole = await read(key);
    if (!whole) throw damaged(content, "is missing");
    if (!range) return verified(content, whole);
    const state = JSON.stringify([content.sha256, await storage.getMeta(key, { nativeOnly: true })]);
    if (checkedForRanges.get(key) !== state) {
      for await (const _ of verified(content, whole));
      if (checkedForRanges.size >= 1000) checkedForRanges.clear();
      checkedForRanges.set(key, state);
    }
    return copied((await read(key, range)) ?? []);
  }

  return {
    layout,
    put,
    flush,
    holds,
    get,
    close: async () => driver.dispose?.(),
    has: (content) => storage.hasItem(keyOf(content)),
    remove: (content) => storage.removeItem(keyOf(content)),
  };
}

function damaged(content: ContentKey, state: string): KnownGoodError {
  const message = `the stored copy of ${content.sha256} ${state}; adding the file again restores it`;
  return new KnownGoodError("CORRUPT_CONTENT", message);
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

async function* copied(body: ByteStream): AsyncGenerator<Uint8Array> {
  for await (const chunk of body) yield new Uint8Array(chunk);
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
