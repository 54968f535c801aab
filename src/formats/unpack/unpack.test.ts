import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { testWith } from "../../../test/support/needs.ts";
import { KnownGoodError } from "../../domain/index.ts";
import { sampleFiles, tarOf, zipOf } from "./testing/makers.ts";
import { digestsOf, expectFailure, made, md5, noise, unpacked, written } from "./testing/run.ts";

const withZip = testWith("zip");

withZip("unpacks nested archives by content and closes children first", async () => {
  const jar = readFileSync(zipOf({ "a/B.class": "class", large: noise(5_000_000) }));
  const { files, closed, members } = await unpacked(zipOf({ "inner.jar": jar }, "outer.bin", "-0"));
  expect(files).toMatchObject({ "inner.jar": md5(jar), "inner.jar!a/B.class": md5("class") });
  expect(members[0]).toMatchObject({ mediaType: "application/java-archive", tags: ["archive"] });
  expect(closed.map(({ id, format }) => [id, format])).toEqual([
    [1, "zip"],
    [0, "zip"],
  ]);
});

test("a broken inner archive does not stop its parent", async () => {
  const files = { "a.tgz": readFileSync(tarOf(sampleFiles, "a.tgz")).subarray(0, -30), z: "after" };
  const result = await unpacked(tarOf(files));
  expect(result.files).toEqual(digestsOf(files));
  expect(result.closed.map(({ failure }) => failure?.code)).toEqual(["BAD_ARCHIVE", undefined]);
});

test("a file that is no archive closes as unsupported, and a missing one throws", async () => {
  await expectFailure(written("a.zip", "text"), "UNSUPPORTED_FORMAT", "text/plain");
  await expect(unpacked(`${written("a", "")}-missing`)).rejects.toMatchObject({ code: "ENOENT" });
});

test("the sink's errors come out unchanged, even those that look like an archive's", async () => {
  const path = tarOf({ "inner.gz": gzipSync("x") }, "a.tgz");
  for (const error of [new KnownGoodError("LIMIT_EXCEEDED", "quota"), new RangeError("mine")]) {
    for (const method of ["store", "member", "opened", "closed"]) {
      await expect(unpacked(path, {}, { [method]: () => Promise.reject(error) })).rejects.toBe(error);
    }
  }
});

test("too deep a nest fails only the container past the limit", async () => {
  const path = written("a.gz.gz.gz", gzipSync(gzipSync(gzipSync("core"))));
  const { files, closed } = await unpacked(path, { maxDepth: 2 });
  expect(Object.keys(files)).toEqual(["a.gz.gz", "a.gz.gz!a.gz"]);
  expect(closed.map(({ failure }) => failure?.message)).toEqual([
    expect.stringContaining("unpack.max_depth"),
    undefined,
    undefined,
  ]);
});

const codesOf = ({ closed }) => closed.map(({ failure }) => failure?.code);

test("nested archives share one allowance, and cost the top file nothing", async () => {
  const inner = readFileSync(tarOf({ a: noise(20_000), b: "", c: "" }));
  const path = tarOf({ one: inner, two: inner });
  expect(codesOf(await unpacked(path, { maxMembers: 8 }))).toEqual([undefined, undefined, undefined]);
  const limited = await unpacked(path, { maxMembers: 5 });
  expect(codesOf(limited)).toEqual([undefined, "LIMIT_EXCEEDED", undefined]);
  expect(Object.keys(limited.files)).toEqual(["one", "one!a", "one!b", "one!c", "two"]);
  await expectFailure(path, "LIMIT_EXCEEDED", "unpack.max_unpacked_bytes", { maxUnpackedBytes: 2 * inner.length - 1 });
});

test("a nested bomb fails alone, and a file full of them is refused", async () => {
  const bomb = gzipSync(Buffer.alloc(8_000_000));
  const beside = await unpacked(tarOf({ "a.gz": bomb, "z.gz": gzipSync("sound") }), { maxRatio: 1 });
  expect(codesOf(beside)).toEqual(["LIMIT_EXCEEDED", undefined, undefined]);
  expect(beside.files["z.gz!z"]).toBe(md5("sound"));

  const manyOf = (bytes) => tarOf(Object.fromEntries(Array.from({ length: 12 }, (_, at) => [at, bytes])), "a.tgz");
  const refused = await expectFailure(manyOf(bomb), "LIMIT_EXCEEDED", "too many archives", { maxRatio: 1 });
  expect(refused.storedBytes).toBeLessThan(13 * 2 ** 20);
  // As in 42.zip, each leaf is refused unread, and there are too many leaves to visit.
  let layer = made("a.tgz", {}, 'truncate -s 20G zeros; tar -Sczf "$OUT" zeros');
  for (let depth = 0; depth < 5; depth++) layer = manyOf(readFileSync(layer));
  expect((await expectFailure(layer, "LIMIT_EXCEEDED", "too many archives")).closed.length).toBeLessThan(600);
});

test("the default ratio refuses an announced bomb unread, and passes a large empty file", async () => {
  const sparse = (size) => made("a.tgz", {}, `truncate -s ${size} zeros; tar -Sczf "$OUT" zeros`);
  expect((await expectFailure(sparse("20G"), "LIMIT_EXCEEDED", "unpack.max_ratio")).storedBytes).toBe(0);
  expect((await unpacked(sparse("300M"))).storedBytes).toBe(300 * 2 ** 20);
});

test("a bomb that announces nothing is stopped, also in the padding after a tar", async () => {
  const zeros = Buffer.alloc(20_000_000);
  for (const bytes of [zeros, Buffer.concat([readFileSync(tarOf({ a: "" })), zeros])]) {
    const result = await expectFailure(written("a.gz", gzipSync(bytes)), "LIMIT_EXCEEDED", "max_ratio", {
      maxRatio: 1,
    });
    expect(result.storedBytes).toBeLessThanOrEqual(4 * 2 ** 20);
  }
});
