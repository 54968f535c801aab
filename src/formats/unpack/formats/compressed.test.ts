import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { crc32 } from "node:zlib";
import { testWith } from "../../../../test/support/needs.ts";
import { sampleFiles, tarOf } from "../testing/makers.ts";
import { changed, cut, digestsOf, expectFailure, flipped, made, noise, unpacked } from "../testing/run.ts";

const large = { ...sampleFiles, large: noise(700_000) };

for (const [tool, extension] of Object.entries({ gzip: "gz", bzip2: "bz2", xz: "xz", zstd: "zst" })) {
  testWith(tool)(`a tar in ${tool} is one container, whose trailer is checked`, async () => {
    const path = tarOf(large, `a.tar.${extension}`);
    const result = await unpacked(path);
    expect([result.format, result.closed.length, result.files]).toEqual([`tar+${tool}`, 1, digestsOf(large)]);
    await expectFailure(cut(path, -3), "BAD_ARCHIVE", "truncated");
    await expectFailure(flipped(path, -3), "BAD_ARCHIVE", "corrupt");
    await expectFailure(flipped(path, 400_000), "BAD_ARCHIVE", "corrupt");
  });

  testWith(tool)(`a bare ${tool} file has one member, made of all its streams`, async () => {
    const path = made(`notes.txt.${extension}`, { a: "one ", b: "two" }, `(${tool} -c a; ${tool} -c b) > "$OUT"`);
    const result = await unpacked(path);
    expect([result.format, result.files]).toEqual([tool, digestsOf({ "notes.txt": "one two" })]);
    const damagedSecond = flipped(path, (bytes) => bytes.lastIndexOf(bytes.subarray(0, 3)));
    await expectFailure(damagedSecond, "BAD_ARCHIVE", "corrupt");
  });
}

testWith("pzstd")("reads zstd frames with skippable frames between them", async () => {
  const bytes = noise(6_000_000);
  const path = made("a.zst", { a: bytes }, 'pzstd -1 -q -c a > "$OUT"');
  expect((await unpacked(path)).files).toEqual(digestsOf({ a: bytes }));
});

testWith("xz")("reads xz with a branch filter and SHA-256, nested in xz", async () => {
  const inner = readFileSync(made("i.xz", large, 'xz --x86 --lzma2=preset=0 -C sha256 -c large > "$OUT"'));
  const files = { "i.xz": inner, z: noise(600_000, 2) };
  expect((await unpacked(tarOf(files, "a.tar.xz"))).files).toEqual(digestsOf({ ...files, "i.xz!i": large.large }));
});

testWith("xz")("refuses an xz dictionary that would take too much memory", async () => {
  const path = changed(made("a.xz", { a: "x" }, 'xz -T1 -c a > "$OUT"'), (bytes) => {
    bytes[16] = 38;
    bytes.writeUInt32LE(crc32(bytes.subarray(12, 20)), 20);
  });
  await expectFailure(path, "UNSUPPORTED_FORMAT", "dictionary");
});

testWith("gzip")(
  "bytes after the last gzip stream are passed over with a warning, unless they start another",
  async () => {
    const followedBy = (text) => made("a.gz", large, `(gzip -c large; gzip -c readme.txt; printf '${text}') > "$OUT"`);
    const path = followedBy("signature");
    const { files, warnings } = await unpacked(path);
    expect(files).toEqual(digestsOf({ a: Buffer.concat([large.large, Buffer.from("hello\n")]) }));
    expect(warnings).toEqual([expect.stringContaining("9 bytes after its last gzip stream")]);
    await expectFailure(flipped(path, 1000), "BAD_ARCHIVE", "checksum");
    await expectFailure(followedBy("\\037"), "BAD_ARCHIVE", "damaged or cut");
  },
);
