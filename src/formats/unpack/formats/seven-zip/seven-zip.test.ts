import { expect } from "bun:test";
import { testWith } from "../../../../../test/support/needs.ts";
import { sampleFiles, sevenZipOf } from "../../testing/makers.ts";
import { cut, digestsOf, expectFailure, flipped, made, md5, unpacked } from "../../testing/run.ts";

const with7z = testWith("7z");

for (const options of ["", "-ms=off", "-m0=PPMd", "-mf=BCJ2", "-m0=Copy"]) {
  with7z(`reads what "7z a ${options}" writes`, async () => {
    const files = { ...sampleFiles, " ü = 日本😀 ": "odd", large: Buffer.alloc(5_000_000, "spooled") };
    const result = await unpacked(sevenZipOf(files, `-mx1 ${options}`));
    expect([result.format, result.files]).toEqual(["7z", digestsOf(files)]);
  });
}

with7z("leaves out symlinks, and names a piped member after the archive", async () => {
  const linked = made("a.7z", { a: "1", z: "2" }, 'ln -s a link; 7z a -snl "$OUT" .');
  expect((await unpacked(linked)).files).toEqual(digestsOf({ a: "1", z: "2" }));
  expect((await unpacked(made("dump.7z", {}, 'echo -n 1 | 7z a -si "$OUT"'))).files).toEqual({ dump: md5("1") });
});

with7z("reports damage, truncation and encryption, and leaves the exit code alone", async () => {
  const path = sevenZipOf(sampleFiles);
  await expectFailure(flipped(path, 1000), "BAD_ARCHIVE", "corrupt");
  await expectFailure(cut(path, -10), "BAD_ARCHIVE", "truncated");
  await expectFailure(sevenZipOf(sampleFiles, "-psecret"), "ENCRYPTED_ARCHIVE", "encrypted");
  await expectFailure(sevenZipOf(sampleFiles, "-psecret -mhe"), "ENCRYPTED_ARCHIVE", "encrypted");
  expect(process.exitCode ?? 0).toBe(0);
});
