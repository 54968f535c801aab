import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { sampleFiles, tarOf } from "../../testing/makers.ts";
import { changed, cut, digestsOf, expectFailure, flipped, made, md5, noise, unpacked } from "../../testing/run.ts";

for (const format of ["v7", "ustar", "gnu", "pax"]) {
  test(`reads a ${format} tar`, async () => {
    const result = await unpacked(tarOf(sampleFiles, "a.tar", `--format=${format}`));
    expect([result.format, result.files]).toEqual(["tar", digestsOf(sampleFiles)]);
  });
}

for (const format of ["ustar", "gnu", "pax"]) {
  test(`keeps long and non-UTF-8 names in a ${format} tar`, async () => {
    const files = { [`${"folder/".repeat(20).slice(0, -1)}/${"näme".repeat(15)}`]: "long" };
    const path = made("a.tar", files, `echo -n odd > $'caf\\xe9'; tar --format=${format} -cf "$OUT" .`);
    expect((await unpacked(path)).files).toEqual(digestsOf({ ...files, "caf\\xe9": "odd" }));
  });
}

test("hard links are members with their target's content; symlinks and pipes are not", async () => {
  const long = "n".repeat(230);
  const script = `ln ${long} z; ln -s z soft; ln -P soft soft2; mkfifo pipe; tar --sort=name -cf "$OUT" .`;
  const result = await unpacked(made("a.tar", { [long]: "shared" }, script));
  expect([result.files, result.storedBytes]).toEqual([digestsOf({ [long]: "shared", z: "shared" }), 6]);
});

test("a hard link without its target is a failure", async () => {
  const path = made("a.tar", { a: "x" }, 'ln a b; tar -cf "$OUT" a b; tar --delete -f "$OUT" a');
  await expectFailure(path, "BAD_ARCHIVE", "hard link");
});

for (const options of [
  "--format=gnu",
  ...["0.0", "0.1", "1.0"].map((version) => `-H pax --sparse-version=${version}`),
]) {
  test(`fills the holes of a sparse file (${options})`, async () => {
    const expected = Buffer.alloc(4 * 2 ** 20);
    for (let piece = 1; piece <= 50; piece++) expected.write("x", piece * 65536);
    const script = `for i in $(seq 50); do echo -n x | dd of=holes bs=65536 seek=$i status=none; done
      truncate -s 4M holes; tar -S ${options} -cf "$OUT" holes after`;
    const path = made("a.tar", { after: "next" }, script);
    expect(readFileSync(path).length).toBeLessThan(2 ** 20);
    expect((await unpacked(path)).files).toEqual(digestsOf({ holes: expected, after: "next" }));
  });
}

test("keeps climbing, absolute and repeated names as text", async () => {
  const script = `tar -Pcf "$OUT" --transform 's,^a,../../a,;s,^b,/etc/b,' a b c; echo -n new > c; tar -Prf "$OUT" c`;
  const { members } = await unpacked(made("a.tar", { a: "1", b: "2", c: "old" }, script));
  expect(members.map(({ path, content }) => [path, content])).toEqual([
    ["../../a", md5("1")],
    ["/etc/b", md5("2")],
    ["c", md5("old")],
    ["c", md5("new")],
  ]);
});

test("notices a cut at a block boundary, a cut in data, and a damaged or blanked header", async () => {
  const path = made("a.tar", { a: "1", b: noise(2000) }, 'tar -cf "$OUT" a b');
  const unended = await unpacked(cut(path, 1024));
  expect([Object.keys(unended.files), unended.warnings]).toEqual([["a"], [expect.stringContaining("no end marker")]]);
  await expectFailure(cut(path, 1000), "BAD_ARCHIVE", "truncated");
  await expectFailure(cut(path, 2048), "BAD_ARCHIVE", "truncated");
  await expectFailure(flipped(path, 1030), "BAD_ARCHIVE", "checksum");
  await expectFailure(
    changed(path, (bytes) => bytes.fill(0, 1024, 1536)),
    "BAD_ARCHIVE",
    "blank",
  );
});
