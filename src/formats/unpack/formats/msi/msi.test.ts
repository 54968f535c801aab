import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { testWith } from "../../../../../test/support/needs.ts";
import { sniff, sniffFile, sniffLength } from "../../index.ts";
import { msiOf, tarOf } from "../../testing/makers.ts";
import { buildOf, cut, expectFailure, flipped, md5, noise, unpacked } from "../../testing/run.ts";

const withWixl = testWith("wixl");
const folder = "ProgramFilesFolder/Hello Tool";

for (const size of [100, 7_500_000]) {
  withWixl(`an msi with ${size} bytes has its files under their installed names`, async () => {
    const tool = noise(size);
    const path = msiOf({ "read me first.txt": "hello", "tool.bin": tool });
    const result = await unpacked(path);
    expect(result.files).toEqual({ [`${folder}/read me first.txt`]: md5("hello"), [`${folder}/tool.bin`]: md5(tool) });
    expect(result.identity.name).toEqual({ vendor: "Acme", product: "Hello Tool", version: "1.2.3", os: "windows" });
    await expectFailure(cut(path, -1024), "BAD_ARCHIVE", "truncated");
  });
}

withWixl("an msi is known by its content, and another compound file is left alone", async () => {
  const path = msiOf({ a: noise(50_000) }, "renamed");
  const installer = readFileSync(path);
  expect(sniff(installer.subarray(0, sniffLength), "renamed")).toMatchObject({ container: false, undecided: true });
  expect(sniffFile(path, "renamed")).toMatchObject({ container: true, mediaType: "application/x-msi" });
  const other = readFileSync(flipped(path, (bytes) => bytes.indexOf(Buffer.from("84100c00", "hex"), 50_000)));
  const { files, closed } = await unpacked(tarOf({ installer, "other.doc": other }));
  expect(Object.keys(files)).toEqual(["installer", `installer!${folder}/a`, "other.doc"]);
  expect(closed.map((container) => container.failure)).toEqual([undefined, undefined]);
});

testWith("wixl", "msibuild")("an msi whose cabinet is a separate file is no complete package", async () => {
  const path = msiOf({ a: "1" }, "a.msi", `msibuild "$OUT" -q "UPDATE Media SET Cabinet='data.cab'"`);
  await expectFailure(path, "UNSUPPORTED_FORMAT", "outside itself");
});

testWith("wixl", "msibuild")("an msi is named by its platform and language, unless they are the usual", async () => {
  const former = "Acme:Hello Tool:1.2.3:windows";
  const built = (options) => msiOf({ a: "1" }, "a.msi", "", options);
  const withTemplate = (template) => msiOf({ a: "1" }, "a.msi", `msibuild "$OUT" -s Hello Acme '${template}'`);
  for (const path of [built(), built({ language: 0 }), withTemplate(";1033,1031")])
    expect(await buildOf(path)).toEqual({ name: former, distinction: "x86" });
  for (const [path, parts] of [
    [built({ arch: "x64" }), "x64"],
    [built({ arch: "x64", language: 1031 }), "x64:1031"],
    [built({ language: 1041 }), "x86:1041"],
    [withTemplate("Arm64;1033"), "arm64"],
    [withTemplate("AMD64;0"), "x64"],
  ])
    expect(await buildOf(path)).toEqual({ name: `${former}:${parts}`, former });
  const summaryId = Buffer.from("e0859ff2f94f6810", "hex");
  expect(await buildOf(flipped(built(), (bytes) => bytes.indexOf(summaryId) + 19))).toEqual({ name: former });
});
