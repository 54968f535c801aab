import { expect } from "bun:test";
import { testWith } from "../../../../test/support/needs.ts";
import { cabOf, sampleFiles } from "../testing/makers.ts";
import { cut, digestsOf, expectFailure, flipped, noise, unpacked } from "../testing/run.ts";

for (const [compression, options] of Object.entries({ MSZIP: "-z", stored: "" })) {
  testWith("gcab")(`reads and checks a ${compression} cabinet`, async () => {
    const files = { ...sampleFiles, "é.bin": Buffer.alloc(200_000, noise(999)) };
    const path = cabOf(files, options);
    const result = await unpacked(path);
    expect([result.format, result.files]).toEqual(["cab", digestsOf(files)]);
    await expectFailure(flipped(path, 1000), "BAD_ARCHIVE", "corrupt");
    await expectFailure(cut(path, -10), "BAD_ARCHIVE", "truncated");
  });
}
