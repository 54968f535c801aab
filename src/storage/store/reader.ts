import type { Storage } from "unstorage";
import { type ByteStream, type Digests, KnownGoodError } from "../../domain/index.ts";
import { fingerprintOf, type Hashing } from "../../runtime/hashing/index.ts";
import { pathOf, type StoreRecord } from "./layout.ts";

export type ContentKey = Required<Digests>;

/** From `start` up to, not including, `end`. */
export interface ByteRange {
  start: number;
  end: number;
}

export interface ContentReader {
  has(content: ContentKey): Promise<boolean>;
  /** Of the stored copy. Undefined if there is none. */
  sizeOf(content: ContentKey): Promise<number | undefined>;
  /**
   * Each piece is the caller's to keep. Damaged bytes end in CORRUPT_CONTENT, and never arrive whole. A range is given
   * once the whole has been checked.
   */
  get(content: ContentKey, range?: ByteRange): Promise<AsyncIterable<Uint8Array>>;
}

export function contentReader(
  storage: Storage,
  first: StoreRecord,
  hashing: Hashing,
  latestRecord: () => Promise<StoreRecord>,
): ContentReader {
  let record = first;
  // Download managers ask for many ranges of one file; its time of change tells when to check it again.
  const checkedForRanges = new Map<string, { state: string; checked: Promise<void> }>();

  async function locate(content: ContentKey): Promise<{ key: string; size: number; state: string } | undefined> {
    for (const again of [false, true]) {
      // This also tells a store that has gone, as an unmounted one has, from one missing file.
      if (again) record = await latestRecord();
      // Content that is moved between two looks is found by the last.
      for (const layout of record.previous.length > 0
        ? [record.layout, ...record.previous, record.layout]
        : [record.layout]) {
        const key = pathOf(layout, content[layout.key]);
        const { size, mtime } = await storage.getMeta(key, { nativeOnly: true });
        if (typeof size === "number" && !(layout === record.layout && (await isRival(content, key))))
          return { key, size, state: `${key} ${size} ${mtime?.getTime()}` };
      }
    }
    return undefined;
  }

  /** On the way to a weak key, another content may have taken the new place of one that still lies in its old. */
  async function isRival(content: ContentKey, key: string): Promise<boolean> {
    const { layout, previous } = record;
    for (const old of layout.key === "sha256" ? [] : previous.filter((one) => one.key !== layout.key)) {
      if (!(await storage.hasItem(pathOf(old, content[old.key])))) continue;
      const body = await storage.getItemRaw<ByteStream>(key);
      return (await fingerprintOf(hashing, body ?? [])).sha256 !== content.sha256;
    }
    return false;
  }

  async function* pieces(content: ContentKey, firstKey: string, range?: ByteRange): AsyncGenerator<Uint8Array> {
    let started = false;
    for (let key: string | undefined = firstKey; key; ) {
      try {
        const body = await storage.getItemRaw<AsyncIterable<Uint8Array>>(key, { ...range });
        if (!body) throw damaged(content, "is missing");
        for await (const piece of body) {
          started = true;
          yield piece;
        }
        return;
      } catch (error) {
        const moved: string | undefined = started ? key : (await locate(content))?.key;
        if (moved === key) throw error;
        key = moved;
      }
    }
    throw damaged(content, "is missing");
  }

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

  async function check(content: ContentKey, key: string): Promise<void> {
    const hasher = await hashing.one("sha256");
    for await (const chunk of pieces(content, key)) hasher.update(chunk);
    if (hasher.finish() !== content.sha256) throw damaged(content, "is damaged");
  }

  return {
    has: async (content) => (await locate(content)) !== undefined,
    sizeOf: async (content) => (await locate(content))?.size,
    async get(content, range) {
      const found = await locate(content);
      if (!found) throw damaged(content, "is missing");
      if (!range) return verified(content, pieces(content, found.key));
      if (checkedForRanges.get(content.sha256)?.state !== found.state) {
        if (checkedForRanges.size >= 1000) checkedForRanges.clear();
        checkedForRanges.set(content.sha256, { state: found.state, checked: check(content, found.key) });
      }
      await checkedForRanges.get(content.sha256)?.checked.catch((error) => {
        checkedForRanges.delete(content.sha256);
        throw error;
      });
      return copied(pieces(content, found.key, range));
    },
  };
}

function damaged(content: ContentKey, state: string): KnownGoodError {
  return new KnownGoodError(
    "CORRUPT_CONTENT",
    `the stored copy of ${content.sha256} ${state}; adding the file again restores it`,
  );
}

async function* copied(body: ByteStream): AsyncGenerator<Uint8Array> {
  for await (const chunk of body) yield new Uint8Array(chunk);
}
