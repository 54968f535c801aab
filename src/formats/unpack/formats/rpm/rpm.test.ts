import { expect } from "bun:test";
import { gzipSync } from "node:zlib";
import { testWith } from "../../../../../test/support/needs.ts";
import { rpmOf } from "../../testing/makers.ts";
import { buildOf, cut, expectFailure, flipped, made, md5, noise, unpacked } from "../../testing/run.ts";

const withRpm = testWith("rpmbuild");

for (const payload of ["w6.gzdio", "w6.bzdio", "w2.xzdio", "w2.lzdio", "w3.zstdio", "w0.ufdio"]) {
  withRpm(`an rpm (${payload}) has its payload's files and hard links`, async () => {
    const files = { a: "linked", empty: "", tool: noise(3000), "man.1.gz": gzipSync("page") };
    const path = rpmOf(files, { payload, prepare: "ln a b; ln a c; ln empty void; ln -s a soft" });
    const expected = Object.entries({ ...files, b: "linked", c: "linked", void: "" });
    const result = await unpacked(path);
    expect(result.files).toEqual(Object.fromEntries(expected.map(([name, bytes]) => [`opt/${name}`, md5(bytes)])));
    expect(result.identity).toMatchObject({
      name: { vendor: "fedora", product: "hello", version: "2:1.4-5", os: "linux", arch: "noarch" },
      purl: "pkg:rpm/fedora/hello@1.4-5?arch=noarch&epoch=2",
    });
    await expectFailure(cut(path, -7), "BAD_ARCHIVE", "7 bytes of its payload are missing");
    await expectFailure(flipped(path, -900), "BAD_ARCHIVE", "digest of the rpm's payload");
    await expectFailure(
      flipped(path, (bytes) => bytes.indexOf("says hello")),
      "BAD_ARCHIVE",
      "rpm's header",
    );
  });
}

testWith(
  "rpmbuild",
  "rpmsign",
  "gpg",
  "gpgconf",
)("a signed rpm has the name of the unsigned one", async () => {
  const unsigned = rpmOf({ a: "1" });
  const script = `export GNUPGHOME=$PWD; trap 'gpgconf --kill gpg-agent' EXIT
    gpg --batch --passphrase '' --quick-generate-key packager@example.org rsa2048 sign
    cp '${unsigned}' "$OUT"
    rpmsign --addsign -D "_gpg_name packager@example.org" -D "__gpg $(command -v gpg)" -D "_dbpath $PWD/db" "$OUT"`;
  const same = { name: "fedora:hello:2_1.4-5:linux:noarch", purl: "pkg:rpm/fedora/hello@1.4-5?arch=noarch&epoch=2" };
  expect(await buildOf(unsigned)).toEqual({ ...same, distinction: "unsigned" });
  expect(await buildOf(made("signed.rpm", {}, script))).toEqual({ ...same, distinction: "signed" });
});
