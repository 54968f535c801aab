import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { crc32 } from "node:zlib";
import { testWith } from "../../../../../test/support/needs.ts";
import { sampleFiles, zipOf } from "../../testing/makers.ts";
import { changed, cut, digestsOf, expectFailure, flipped, made, md5, noise, unpacked } from "../../testing/run.ts";

const files = { ...sampleFiles, large: noise(1_200_000), "ü/日本.txt": "unicode" };
const withZip = testWith("zip");

for (const options of ["", "-0", "-fz", "-fd", "-Z bzip2"]) {
  withZip(`reads what "zip ${options}" writes`, async () => {
    const result = await unpacked(zipOf(files, "a.zip", options));
    expect([result.format, result.files]).toEqual(["zip", digestsOf(files)]);
  });
}

testWith("7z")("reads LZMA members and names a method that it cannot read", async () => {
  const zipWith = (method) => made("a.zip", sampleFiles, `7z a -tzip -mm=${method} "$OUT" .`);
  expect((await unpacked(zipWith("LZMA"))).files).toEqual(digestsOf(sampleFiles));
  await expectFailure(zipWith("PPMd"), "UNSUPPORTED_FORMAT", "PPMd");
});

withZip("leaves out symlinks and folders, and keeps what came from a pipe", async () => {
  const path = made("a.zip", { "d/a": "1" }, 'ln -s d/a link; zip -qry "$OUT" .; echo -n piped | zip -q "$OUT" -');
  expect((await unpacked(path)).files).toEqual(digestsOf({ "d/a": "1", "-": "piped" }));
});

const replaced = (path, from, to) =>
  changed(path, (bytes) => Buffer.from(bytes.toString("latin1").replaceAll(from, to), "latin1"));

withZip("keeps code page 437, climbing and repeated names", async () => {
  let path = made("a.zip", { "caf_.txt": "1", "xx/up": "2", same1: "3", same2: "4" }, 'zip -q "$OUT" caf* xx/up same*');
  path = replaced(replaced(replaced(path, "caf_", "caf\x82"), "xx/up", "../up"), "same2", "same1");
  expect((await unpacked(path)).members.map((member) => member.path)).toEqual(["café.txt", "../up", "same1", "same1"]);
});

withZip("takes the Unicode path field only while it matches the name", async () => {
  const withField = (checksum) =>
    changed(zipOf({ old: "1" }), (bytes) => {
      // Overwrites the Unix owner field, which has room for six bytes of name.
      const at = bytes.lastIndexOf("ux\x0b\0");
      bytes.write("up\x0b\0\x01", at);
      bytes.writeUInt32LE(checksum, at + 5);
      bytes.write("日本", at + 9);
    });
  expect((await unpacked(withField(crc32("old")))).files).toEqual({ 日本: md5("1") });
  expect((await unpacked(withField(0))).files).toEqual({ old: md5("1") });
});

withZip("reports damage, truncation and encryption", async () => {
  const path = zipOf({ a: noise(5000) }, "a.zip", "-0");
  await expectFailure(flipped(path, 1000), "BAD_ARCHIVE", 'checksum of "a"');
  await expectFailure(cut(path, -10), "BAD_ARCHIVE", "truncated");
  await expectFailure(zipOf(sampleFiles, "a.zip", "-P secret"), "ENCRYPTED_ARCHIVE", "encrypted");
});

withZip("a zip cut after a stored inner zip is not taken for that one", async () => {
  const path = zipOf({ "inner.zip": readFileSync(zipOf(sampleFiles)) }, "a.zip", "-0");
  await expectFailure(cut(path, -40), "BAD_ARCHIVE", "truncated");
});

withZip("a member that is larger than it says is not decoded to its end", async () => {
  const path = changed(zipOf({ a: Buffer.alloc(20_000_000) }), (bytes) => {
    bytes.writeUInt32LE(10, bytes.lastIndexOf("PK\x01\x02") + 24);
  });
  expect((await expectFailure(path, "BAD_ARCHIVE", "larger")).storedBytes).toBe(0);
});

withZip("backslashes part folders, and only MSIX and NuGet names are percent-decoded", async () => {
  const pathsOf = async (names) =>
    Object.keys((await unpacked(zipOf(Object.fromEntries(names.map((name) => [name, "1"]))))).files).sort();
  expect(await pathsOf(["bin\\x64\\a.exe", "unix/a\\b", "a%20b"])).toEqual(["a%20b", "bin/x64/a.exe", "unix/a\\b"]);
  expect(await pathsOf(["AppxManifest.xml", "a%20b", "100%"])).toEqual(["100%", "AppxManifest.xml", "a b"]);
  expect(await pathsOf(["A.nuspec", "net45%2Bwin8"])).toEqual(["A.nuspec", "net45+win8"]);
});
