import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { testWith } from "../../../../test/support/needs.ts";
import { collect } from "../bytes/reader.ts";
import { openFile, Source } from "../bytes/source.ts";
import { debOf } from "../testing/makers.ts";
import { changed, cut, digestsOf, flipped, made, md5, noise, shell, unpacked } from "../testing/run.ts";
import { blocksToShare, decodeOnThreads } from "./threaded.ts";
import { trailerOf, xzBlocksOf } from "./xz-blocks.ts";

const content = Buffer.concat([noise(300_000), Buffer.alloc(4_500_000, "some text "), noise(300_000, 2)]);
const xzOf = (options, bytes = content) => made("a.xz", { a: bytes }, `xz -0 ${options} -c a > "$OUT"`);
const sourceOf = (path) => Source.ofBuffer(readFileSync(path));
let usual = "";
const inBlocks = () => (usual ||= xzOf("-T2 --block-size=1MiB"));

/** The MD5 of what comes out, or the error's message. */
async function outcome(path, threads = 3, compression = "xz") {
  using file = openFile(path);
  return await collect(decodeOnThreads(compression, file.source, threads)).then(md5, (error) => error.message);
}

/** A copy whose index says something else, under correct checksums. */
function withIndex(path, change) {
  return changed(path, (bytes) => {
    const blocks = xzBlocksOf(Source.ofBuffer(bytes));
    const body = bytes.subarray(0, -trailerOf(bytes, blocks).length);
    change(blocks);
    return Buffer.concat([body, trailerOf(bytes, blocks)]);
  });
}

testWith("xz")("finds the blocks that xz lists", () => {
  const listed = shell("/", `xz --robot -lv ${inBlocks()} | grep ^block | cut -f5,8`).trim().split("\n");
  expect(listed).toHaveLength(5);
  expect(blocksToShare(sourceOf(inBlocks())).map((block) => `${block.start}\t${block.decodedSize}`)).toEqual(listed);
});

for (const options of [
  "-T2 --block-size=1MiB -C sha256",
  "-T1 --block-size=2MiB -C crc32",
  "-T1 --block-size=70000 -C none",
  "-T1 --block-list=1,4500000,100,0",
]) {
  testWith("xz")(`blocks made with ${options} come out in order`, async () => {
    const path = xzOf(options);
    expect(blocksToShare(sourceOf(path)).length).toBeGreaterThan(2);
    expect(await outcome(path)).toBe(md5(content));
  });
}

testWith("xz")("blocks larger than a thread's buffers come out whole", async () => {
  const large = Buffer.alloc(72 * 2 ** 20, "0123456789a");
  const path = xzOf("-T2 --block-size=35MiB", large);
  expect(blocksToShare(sourceOf(path))).toHaveLength(3);
  expect(await outcome(path, 2)).toBe(md5(large));
});

testWith("xz")("an unusual stream is decoded from start to end", async () => {
  const twice = changed(inBlocks(), (bytes) => Buffer.concat([bytes, bytes]));
  const withPadding = changed(inBlocks(), (bytes) => Buffer.concat([bytes, Buffer.alloc(8)]));
  for (const path of [twice, withPadding, xzOf("-T1"), xzOf("-T1 --block-size=20000")]) {
    expect(blocksToShare(sourceOf(path))).toBeUndefined();
    expect(await outcome(path)).toBe(md5(path === twice ? Buffer.concat([content, content]) : content));
  }
});

testWith("xz")("no changed bit in the index or the footer passes for a sound one", () => {
  const bytes = readFileSync(inBlocks());
  const source = Source.ofBuffer(bytes);
  for (let at = bytes.length - trailerOf(bytes, xzBlocksOf(source)).length; at < bytes.length; at++) {
    for (let bit = 1; bit < 256; bit *= 2) {
      bytes[at] ^= bit;
      expect(xzBlocksOf(source)).toBeUndefined();
      bytes[at] ^= bit;
    }
  }
});

testWith("xz")("damage anywhere is an error", async () => {
  const [, second, , , last] = blocksToShare(sourceOf(inBlocks()));
  const [streamHeader, blockCheck, index] = [9, second.start - 1, -18];
  for (const at of [streamHeader, 1000, blockCheck, second.start + 1, last.start + 100_000, index])
    expect([at, await outcome(flipped(inBlocks(), at))]).toEqual([at, expect.stringContaining("corrupt")]);
  for (const length of [-1, last.start]) expect(await outcome(cut(inBlocks(), length))).toContain("truncated");
});

testWith("xz")("an index that lies is an error", async () => {
  const lies = [
    (blocks) => blocks[1].decodedSize--,
    (blocks) => blocks[4].decodedSize++,
    (blocks) => (blocks[2].decodedSize = 2 ** 45),
    (blocks) => blocks.reverse(),
    (blocks) => blocks.pop(),
  ];
  for (const lie of lies) expect(await outcome(withIndex(inBlocks(), lie))).toMatch(/corrupt|truncated/);
});

testWith("bzip2")("bzip2 on its thread: whole, truncated and damaged", async () => {
  const bytes = content.subarray(0, 400_000);
  const path = made("a.bz2", { a: bytes }, 'bzip2 -1 -c a > "$OUT"');
  expect(await outcome(path, 2, "bzip2")).toBe(md5(bytes));
  expect(await outcome(cut(path, -3), 2, "bzip2")).toContain("truncated");
  expect(await outcome(flipped(path, 200_000), 2, "bzip2")).toContain("corrupt");
});

testWith("dpkg-deb")("a large deb: whole, damaged and past a limit", async () => {
  const files = { "opt/a": noise(2_500_000), "opt/b": content };
  const prepare = "export DPKG_DEB_THREADS_MAX=2";
  const path = debOf(files, { compression: "xz -z0", prepare });
  const bytes = readFileSync(path);
  expect(blocksToShare(Source.ofBuffer(bytes.subarray(bytes.indexOf("data.tar.xz") + 60))).length).toBeGreaterThan(2);
  expect((await unpacked(path)).files).toEqual(digestsOf(files));
  expect(await unpacked(flipped(path, 2_000_000))).toMatchObject({ failure: { code: "BAD_ARCHIVE" }, members: [] });
  expect((await unpacked(path, { maxUnpackedBytes: 3_000_000 })).failure.code).toBe("LIMIT_EXCEEDED");
});
