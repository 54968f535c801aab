import { expect } from "bun:test";
import { testWith } from "../../../../../test/support/needs.ts";
import { isoOf, sampleFiles } from "../../testing/makers.ts";
import { changed, cut, digestsOf, expectFailure, made, noise, unpacked } from "../../testing/run.ts";

const withXorriso = testWith("xorriso");

withXorriso("takes Rock Ridge names, puts moved folders back and leaves out symlinks", async () => {
  const files = { ...sampleFiles, [`ü${"long".repeat(55)}`]: "1", "a/b/c/d/e/f/g/h/i/j/deep": "2" };
  const path = isoOf(files, "-joliet on -compliance deep_paths_off -rr_reloc_dir moved", "ln -s readme.txt link");
  const result = await unpacked(path);
  expect([result.format, result.files]).toEqual(["iso9660", digestsOf(files)]);
});

withXorriso("falls back to Joliet, then to plain names", async () => {
  const files = { "Folder/Mixed 日本.txt": "1" };
  expect((await unpacked(isoOf(files, "-rockridge off -joliet on"))).files).toEqual(digestsOf(files));
  const plain = await unpacked(isoOf({ "dir/a.txt": "1", bare: "2" }, "-rockridge off"));
  expect(plain.files).toEqual(digestsOf({ "DIR/A.TXT": "1", BARE: "2" }));
});

withXorriso("notices a cut image, an extent past the end, and zisofs", async () => {
  const path = isoOf({ file: noise(90_000) });
  await expectFailure(cut(path, 100_000), "BAD_ARCHIVE", "truncated");
  const moved = changed(path, (bytes) => {
    for (let at = bytes.indexOf("FILE.;1"); at >= 0; at = bytes.indexOf("FILE.;1", at + 1))
      bytes.fill(1, at - 31, at - 23);
  });
  await expectFailure(moved, "BAD_ARCHIVE", "past its end");
  const script = 'xorriso -outdev "$OUT" -map . / -set_filter_r --zisofs / --';
  await expectFailure(made("a.iso", { a: "a".repeat(90_000) }, script), "UNSUPPORTED_FORMAT", "zisofs");
});
