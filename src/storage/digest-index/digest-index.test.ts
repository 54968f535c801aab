import { describe, expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { digestsOf, rejection, seededRandom } from "../../../test/support/product.ts";
import { scratchFolder } from "../../../test/support/scratch.ts";
import { algorithms, hexLength, verdictOfCaution } from "../../domain/index.ts";
import { invalidCaution } from "./index.ts";
import { indexFilesAt } from "./snapshot.ts";

const entryOf = ({ caution, tagSet, sha256 = "", sha1 = "", md5 = "" }) =>
  `${caution},${tagSet},${sha256},${sha1},${md5},`;
const digestsIn = (record) => algorithms.flatMap((name) => record[name] ?? []);
const linesOf = (hashes) => Buffer.from(hashes.join("\n"));
const counting = (number) =>
  Object.fromEntries(algorithms.map((name) => [name, number.toString(16).padStart(hexLength[name], "0")]));

async function newFiles(recordsPerShard) {
  const path = join(scratchFolder(), "snapshot");
  return { path, ...(await indexFilesAt(path, recordsPerShard)) };
}

async function indexOf(records) {
  const index = (await newFiles()).newIndex();
  await index.write(records.map(entryOf).join(""), { fresh: true, expectedFiles: records.length });
  return index;
}

const goodRecords = (count) => Array.from({ length: count }, (_, at) => ({ caution: 1, tagSet: at, ...counting(at) }));

function expectSameAnswers(index, model, strangers) {
  const best = new Map(strangers.map((hash) => [hash, { caution: 0 }]));
  for (const record of model.values()) {
    for (const hash of digestsIn(record)) {
      const held = best.get(hash);
      if (!held || (record.caution - held.caution || record.tagSet - held.tagSet) > 0) best.set(hash, record);
    }
  }
  const hashes = [...best.keys()];
  const cautions = [...best.values()].map(({ caution }) => caution);
  expect(hashes.map((hash) => index.cautionOf(hash))).toEqual(cautions);
  expect(hashes.map((hash) => index.tagSetOf(hash))).toEqual(
    [...best.values()].map(({ caution, tagSet }) => (caution ? tagSet : undefined)),
  );
  expect([...index.cautionsOfLines(linesOf(hashes), hashes.length)]).toEqual(cautions);
  const { text, lines } = index.verdictLines(Buffer.from(`${hashes.join("\r\n").toUpperCase()}\r\n`));
  expect([Buffer.from(text).toString(), lines]).toEqual([`${cautions.map(verdictOfCaution).join("\n")}\n`, best.size]);
  expect(index.files).toBe([...model.values()].filter(({ caution }) => caution).length);
}

describe("the digest index answers as a Map does", () => {
  test.each([
    [1, undefined],
    [2, 1024],
    [3, 1500],
    [4, 3000],
  ])("through growth, changes, deaths and snapshots (seed %d, %p records a shard)", async (seed, perShard) => {
    const random = seededRandom(seed);
    const files = await newFiles(perShard);
    const model = new Map();
    let index = files.newIndex();
    let made = 0;
    function newDigests(earlier) {
      const all = random() < 0.3 ? counting(++made) : digestsOf(`${seed} ${++made}`);
      const weak = random.pick(["sha1", "md5"]);
      if (earlier.length > 0 && random() < 0.2) all[weak] = random.pick(earlier)[weak] ?? all[weak];
      const kept = random() < 0.6 ? algorithms : [random.pick(algorithms), random.pick(algorithms)];
      return Object.fromEntries(kept.map((name) => [name, all[name]]));
    }
    for (const [round, count] of [1500, 1, 0, 2500, 40, 1024, 1025, 300].entries()) {
      const earlier = [...model.values()];
      const changes = new Map();
      for (const digests of [
        ...random.some(earlier, 0.2),
        ...Array.from({ length: count }, () => newDigests(earlier)),
      ]) {
        const tagSet = random.pick([0, 1, random.below(5000), 2 ** 29 - 1]);
        changes.set(digestsIn(digests).join(), { ...digests, caution: random.below(5), tagSet });
      }
      for (const [key, record] of changes) model.set(key, record);
      const expectedFiles = random.pick([0, model.size]);
      await index.write([...changes.values()].map(entryOf).join(""), { fresh: round === 0, expectedFiles });
      if (round % 3 === 1) {
        await files.save(index, { round });
        const loaded = await files.load(2 ** 30);
        expect(loaded.position).toEqual({ round });
        index = loaded.index;
      }
      expectSameAnswers(index, model, [counting(made + 1), digestsOf(`stranger ${round}`)].flatMap(digestsIn));
    }
    expect(index.deadRecords).toBeGreaterThan(0);
    expect(index.shards.length > 1).toBe(perShard !== undefined);
  });
});

describe("queries", () => {
  const record = { caution: 1, tagSet: 1, ...digestsOf("a") };

  test("any byte that is no hex digit, in any place, is malformed", async () => {
    const index = await indexOf([record]);
    const others = [...Array(256).keys()].filter((byte) => !/[0-9a-f\n]/i.test(String.fromCharCode(byte)));
    for (const hash of digestsIn(record)) {
      const lines = [...hash].flatMap((_, at) => others.map((byte) => Buffer.from(`${hash}\n`).fill(byte, at, at + 1)));
      expect(new Set(index.cautionsOfLines(Buffer.concat(lines), lines.length))).toEqual(new Set([invalidCaution]));
    }
  });

  test("a part of a digest, or a line longer than the buffer, finds nothing and keeps its slot", async () => {
    const index = await indexOf([record]);
    const long = `${record.md5}${" ".repeat(70_000)}x`;
    const hashes = [record.sha256.slice(0, 32), record.sha256.slice(0, 40), long, "", ` ${record.md5}\t`, long];
    const expected = [0, 0, invalidCaution, invalidCaution, 1, invalidCaution];
    expect([...index.cautionsOfLines(linesOf(hashes), hashes.length)]).toEqual(expected);
    expect(hashes.map((hash) => index.cautionOf(hash))).toEqual(expected);
    expect(index.verdictLines(linesOf(hashes))).toBeUndefined();
  });

  test("a hit is reported once, and again only after forgetting", async () => {
    const index = await indexOf([record, ...goodRecords(2000)]);
    const ask = () => [record.md5, counting(1999).sha1, digestsOf("b").md5].map((hash) => index.cautionOf(hash));
    const take = async (forget) => (await Array.fromAsync(index.takeRequested(forget))).flat();
    ask();
    expect(await take(false)).toEqual([record.sha256, counting(1999).sha256]);
    ask();
    expect(await take(true)).toEqual([]);
    ask();
    expect(await take(false)).toHaveLength(2);
  });

  test("a malformed entry is refused rather than indexed", async () => {
    for (const wrong of [{ caution: 5 }, { md5: "z".repeat(32) }, { sha1: "ab" }, { tagSet: 2 ** 29 }])
      expect(await rejection(indexOf([{ ...record, ...wrong }]))).toBeInstanceOf(WebAssembly.RuntimeError);
  });
});

test("a snapshot that is missing or too large is passed over, and a damaged one is refused", async () => {
  const files = await newFiles();
  expect(await files.load(2 ** 30)).toBeUndefined();
  await files.save(await indexOf(goodRecords(3000)), 7);
  expect(await files.load(1000)).toBeUndefined();
  const whole = readFileSync(files.path);
  for (const at of [4096, 250_000, whole.length - 9, whole.length - 1, whole.indexOf('"position":7') + 11]) {
    writeFileSync(files.path, Buffer.from(whole).fill(whole[at] ^ 1, at, at + 1));
    expect((await rejection(files.load(2 ** 30))).message).toBe("the snapshot fails its checksum");
  }
  for (const length of [0, 100, 5000, whole.length - 1]) {
    writeFileSync(files.path, whole.subarray(0, length));
    expect((await rejection(files.load(2 ** 30))).message).toMatch(/cut short|wrong size/);
  }
});
