import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { testWith } from "../../../test/support/needs.ts";
import { seededRandom } from "../../../test/support/product.ts";
import { scratchFolder } from "../../../test/support/scratch.ts";
import { Source } from "../unpack/bytes/source.ts";
import { differencesOf, nearestIn, parseTlsh, tlshOf } from "./index.ts";

const shell = readFileSync("/bin/sh");
const tool = (...args: string[]): string => Bun.spawnSync(["tlsh", ...args]).stdout.toString();

testWith("tlsh")("digests and distances are those of the reference tool", () => {
  const lengths = [600, 656, 657, 3171, 3172, 3199, 3200, 50_121, 50_122, 80_000];
  const files = Object.fromEntries(lengths.map((length) => [`${length}`, shell.subarray(20_000, 20_000 + length)]));
  Object.assign(files, { sh: shell, ls: readFileSync("/bin/ls"), text: readFileSync(import.meta.path) });
  const folder = scratchFolder(files);
  const query = parseTlsh(tlshOf([shell]) as string) as Uint8Array;
  for (const [name, bytes] of Object.entries(files)) {
    const path = join(folder, name);
    const digest = tlshOf([bytes.subarray(0, 1), bytes.subarray(1, 3), bytes.subarray(3, 9), bytes.subarray(9)]);
    expect(digest).toBe(`T1${/[0-9A-F]{70}/.exec(tool("-f", path))}`);
    const [found] = nearestIn([{ ids: [1], digests: parseTlsh(digest as string) as Uint8Array }], query, 1, 9999);
    expect(found?.distance).toBe(Number.parseInt(tool("-c", join(folder, "sh"), "-f", path), 10));
  }
});

test("bytes that are too few or too uniform have no digest", () => {
  for (const bytes of [Buffer.alloc(0), shell.subarray(30_000, 30_049), Buffer.alloc(9000, "ab")])
    expect(tlshOf([bytes])).toBeUndefined();
});

test("giving up early loses none of the nearest", () => {
  const random = seededRandom(1);
  const query = parseTlsh(tlshOf([shell]) as string) as Uint8Array;
  const ids = Array.from({ length: 2000 }, (_, id) => id);
  const digests = Buffer.concat(ids.map(() => query.map((byte) => (random() < 0.2 ? random() * 256 : byte))));
  const all = nearestIn([{ ids, digests }], query, ids.length, 9999);
  expect(all.map(({ distance }) => distance)).toEqual(all.map(({ distance }) => distance).sort((a, b) => a - b));
  expect(all).toHaveLength(ids.length);
  expect(nearestIn([{ ids, digests }], query, 7, 9999)).toEqual(all.slice(0, 7));
  expect(nearestIn([{ ids, digests }], query, 2000, 30)).toEqual(all.filter(({ distance }) => distance <= 30));
});

test("changed, inserted, removed and appended bytes are counted and placed", () => {
  const original = Buffer.from(Array.from({ length: 600_000 }, (_, at) => 1 + (at % 251)));
  const of = (...parts: Buffer[]) => differencesOf(Source.ofBuffer(Buffer.concat(parts)), Source.ofBuffer(original));
  const one = (bytes: number, offset: number, length: number) => ({ bytes, places: 1, ranges: [{ offset, length }] });
  const [head, tail] = [original.subarray(0, 1000), original.subarray(1000)];
  expect(of(original)).toEqual({ bytes: 0, places: 0, ranges: [] });
  expect(of(head, Buffer.alloc(3), tail)).toEqual(one(3, 1000, 3));
  expect(of(head, tail.subarray(5))).toEqual(one(5, 1000, 0));
  expect(of(original, Buffer.alloc(9))).toEqual(one(9, 600_000, 9));
  expect(of(head)).toEqual(one(599_000, 1000, 0));
  expect(of(Buffer.from(original).fill(0, 262_140, 262_148).fill(0, 7, 8))).toEqual({
    bytes: 9,
    places: 2,
    ranges: [
      { offset: 7, length: 1 },
      { offset: 262_140, length: 8 },
    ],
  });
});
