import { test as bunTest, describe, expect } from "bun:test";
import { createHash, randomBytes } from "node:crypto";
import type { ByteStream, Fingerprint } from "../../../domain/index.ts";
import { hashingWith } from "../../../runtime/hashing/index.ts";
import { type ContentStore, contentStoreOn } from "../content-store.ts";
import { type BlobDriver, stagingFolder, stagingKey } from "../driver.ts";
import { defaultLayout, type Layout, pathOf } from "../layout.ts";

type Test = (name: string, body: () => Promise<void>) => unknown;

function fingerprint(bytes: Uint8Array): Fingerprint {
  const hex = (algorithm: string): string => createHash(algorithm).update(bytes).digest("hex");
  return { sha256: hex("sha256"), sha1: hex("sha1"), md5: hex("md5"), size: bytes.length };
}

/** A driver may use a piece's memory again, so each is copied at once. */
async function gathered(body: unknown): Promise<Buffer> {
  return Buffer.concat(await Array.fromAsync((await body) as ByteStream, (piece) => Buffer.from(piece)));
}

/** As a file reader does, it gives every piece in the same memory. */
function* inPieces(bytes: Buffer, size = 65_536): Generator<Uint8Array> {
  const piece = Buffer.alloc(size);
  for (let at = 0; at < bytes.length; at += size) yield piece.subarray(0, bytes.copy(piece, 0, at));
}

function storeOn(driver: BlobDriver, layout: Layout = defaultLayout): ContentStore {
  const record = { layout, previous: [] };
  return contentStoreOn(driver, record, hashingWith("auto"), async () => record);
}

async function keep(store: ContentStore, body: Uint8Array | ByteStream): Promise<Fingerprint> {
  const { content, placed } = await store.put(body);
  await placed;
  await store.flush();
  return content;
}

async function write(driver: BlobDriver, key: string, text: string | Buffer, replace = true): Promise<boolean> {
  const staged = stagingKey();
  await driver.setItemRaw?.(staged, [Buffer.from(text)], {});
  return driver.publish(staged, key, { replace }).finally(() => driver.removeItem?.(staged, {}));
}

const codeOf = (work: Promise<unknown>): Promise<unknown> =>
  work.then(
    () => "no error",
    (error) => error.code ?? error,
  );

/** What every `BlobDriver` must do. Each call of `makeDriver` gives one on a new, empty store; the suite disposes of it. */
export function storeContract(
  name: string,
  makeDriver: () => BlobDriver | Promise<BlobDriver>,
  test: Test = bunTest,
): void {
  const must = (behaviour: string, body: (driver: BlobDriver, store: ContentStore) => Promise<void>): unknown =>
    test(behaviour, async () => {
      const driver = await makeDriver();
      try {
        await body(driver, storeOn(driver));
        expect(await Array.fromAsync(driver.list(stagingFolder))).toEqual([]);
      } finally {
        await driver.dispose?.();
      }
    });

  describe(`the store contract: ${name}`, () => {
    must("a missing key is null, and removing it is no error", async (driver) => {
      expect(await driver.hasItem("ab/cd", {})).toBe(false);
      expect(await driver.getItem("ab/cd")).toBeNull();
      expect(await driver.getItemRaw?.("ab/cd", {})).toBeNull();
      expect(await driver.getMeta?.("ab/cd", {})).toBeNull();
      await driver.removeItem?.("ab/cd", {});
    });

    must("publishing keeps an existing key, unless told to replace it", async (driver) => {
      expect(await write(driver, "a/b/c", "first", false)).toBe(true);
      const staged = stagingKey();
      await driver.setItemRaw?.(staged, [Buffer.from("second")], {});
      expect(await driver.publish(staged, "a/b/c", { replace: false })).toBe(false);
      expect(await driver.getItem("a/b/c")).toBe("first");
      expect(`${await gathered(driver.getItemRaw?.(staged, {}))}`).toBe("second");
      expect(await driver.publish(staged, "a/b/c", { replace: true })).toBe(true);
      await driver.syncNames(["a/b/c"]);
      expect(await driver.getItem("a:b:c")).toBe("second");
      expect(await driver.getMeta?.("a/b/c", {})).toMatchObject({ size: 6, mtime: expect.any(Date) });
    });

    must("a folder lists what lies directly in it", async (driver) => {
      for (const key of ["top", "a/one", "a/b/two", "ab/three"]) await write(driver, key, key);
      const listed = async (folder: string): Promise<string[]> =>
        (await Array.fromAsync(driver.list(folder), ({ name, isFolder }) => (isFolder ? `${name}/` : name))).sort();
      expect((await listed("")).filter((entry) => entry !== `${stagingFolder}/`)).toEqual(["a/", "ab/", "top"]);
      expect([await listed("a"), await listed("a/b"), await listed("none")]).toEqual([["b/", "one"], ["two"], []]);
    });

    must("content comes back as it went in: empty, streamed, and ending in zeros", async (_, store) => {
      const large = randomBytes(1_300_001);
      for (const bytes of [Buffer.alloc(0), Buffer.from("a"), large, Buffer.concat([large, Buffer.alloc(200_000)])]) {
        const content = await keep(store, inPieces(bytes));
        expect(content).toEqual(fingerprint(bytes));
        expect(await keep(store, bytes)).toEqual(content);
        expect(await store.sizeOf(content)).toBe(bytes.length);
        expect((await gathered(store.get(content))).equals(bytes)).toBe(true);
      }
    });

    must("a range gives exactly its bytes", async (_, store) => {
      const bytes = randomBytes(600_000);
      const content = await keep(store, bytes);
      const ends = [0, 2, 3, 262_145, 599_999, 700_000];
      for (const [at, start] of ends.slice(0, -1).entries()) {
        for (const end of ends.slice(at, at + 2))
          expect((await gathered(store.get(content, { start, end }))).equals(bytes.subarray(start, end))).toBe(true);
      }
    });

    must("bytes that are not the announced ones, or that break off, are not kept", async (_, store) => {
      const bytes = randomBytes(100_000);
      const announced = fingerprint(Buffer.from("other"));
      expect(await codeOf(store.put(inPieces(bytes), { sha1: announced.sha1 }))).toBe("DIGEST_MISMATCH");
      const failure = new Error("the source went away");
      function* brokenOff(): Generator<Uint8Array> {
        yield bytes;
        throw failure;
      }
      expect(await codeOf(store.put(brokenOff()))).toBe(failure);
      expect([await store.has(fingerprint(bytes)), await store.has(announced)]).toEqual([false, false]);
    });

    must("a damaged copy is an error, and storing it again heals it", async (driver, store) => {
      const bytes = randomBytes(300_000);
      const content = await keep(store, bytes);
      for (const damaged of [Buffer.from(bytes).fill(7, 10, 30), bytes.subarray(1), Buffer.concat([bytes, bytes])]) {
        await write(driver, pathOf(store.layout, content.sha256), damaged);
        expect(await codeOf(gathered(store.get(content)))).toBe("CORRUPT_CONTENT");
        expect(await codeOf(gathered(store.get(content, { start: 0, end: 1 })))).toBe("CORRUPT_CONTENT");
        await keep(store, inPieces(bytes));
        expect((await gathered(store.get(content))).equals(bytes)).toBe(true);
      }
    });

    must("removed content is missing, and can be removed twice", async (_, store) => {
      const content = await keep(store, Buffer.from("a"));
      await store.remove(content);
      await store.remove(content);
      expect([await store.has(content), await codeOf(store.get(content))]).toEqual([false, "CORRUPT_CONTENT"]);
    });

    must("writers of the same content at once all succeed, under any key", async (driver) => {
      for (const key of ["sha256", "sha1", "md5"] as const) {
        const layout = { key, case: "upper", scheme: "00/00/" } as const;
        const bytes = randomBytes(70_000);
        await Promise.all(Array.from({ length: 6 }, () => keep(storeOn(driver, layout), inPieces(bytes))));
        const stored = await gathered(driver.getItemRaw?.(pathOf(layout, fingerprint(bytes)[key]), {}));
        expect(stored.equals(bytes)).toBe(true);
      }
    });
  });
}
