import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { testWith } from "../../../../test/support/needs.ts";
import { debOf, sampleFiles, tarOf } from "../testing/makers.ts";
import { cut, digestsOf, expectFailure, unpacked } from "../testing/run.ts";

const withDpkg = testWith("dpkg-deb");

for (const compression of ["xz", "gzip", "zstd", "none"]) {
  withDpkg(`a deb (${compression}) has the files that it installs, and its control's identity`, async () => {
    const files = { ...sampleFiles, "doc/changelog.gz": gzipSync("news") };
    const path = debOf(files, { compression, prepare: "ln readme.txt again; ln -s again soft" });
    const result = await unpacked(path);
    expect(result.files).toEqual(digestsOf({ ...files, again: "hello\n" }));
    expect(result.identity).toEqual({
      name: { vendor: "debian", product: "hello", version: "2.10-3", os: "linux", arch: "amd64" },
      purl: "pkg:deb/debian/hello@2.10-3?arch=amd64",
      displayName: "hello 2.10-3",
      metadata: { description: "says hello", maintainer: "A <a@example.org>" },
    });
    await expectFailure(cut(path, -20), "BAD_ARCHIVE", "truncated");
  });
}

testWith("dpkg-deb", "xz")("real archives in a deb are unpacked, plain compressed files are not", async () => {
  const [gz, xz] = ["a.tar.gz", "a.tar.xz"].map((name) => readFileSync(tarOf({ x: "1" }, name)));
  const { files } = await unpacked(debOf({ gz, xz, page: "text" }, { prepare: "xz page" }));
  expect(Object.keys(files).sort()).toEqual(["gz", "gz!x", "page.xz", "xz", "xz!x"]);
});

withDpkg("the vendor comes from Origin or an Ubuntu maintainer", async () => {
  const vendorOf = async (control) => (await unpacked(debOf({}, { control }))).identity.name.vendor;
  expect(await vendorOf("Maintainer: Ubuntu Developers <a@example.org>\n")).toBe("ubuntu");
  expect(await vendorOf("Origin: Acme\nMaintainer: A <a@example.org>\n")).toBe("acme");
});
