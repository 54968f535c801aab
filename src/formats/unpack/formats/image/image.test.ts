import { expect, test } from "bun:test";
import { dockerLayout, layerOf, ociLayout, tarOf } from "../../testing/makers.ts";
import { digestsOf, expectFailure, flipped, unpacked } from "../../testing/run.ts";

const base = layerOf(
  { "bin/a": "linked", "etc/conf": "old", "etc/secret": "gone", "cache/x/old": "gone", "tmp/y": "gone", was: "file" },
  "ln bin/a bin/b",
);
const top = layerOf({
  "bin/.wh.a": "",
  "etc/conf": "new",
  "etc/.wh.secret": "",
  ".wh.tmp": "",
  "was/inside": "folder",
  "cache/+early": "kept",
  "cache/.wh..wh..opq": "",
  "cache/x/new": "kept",
});
const root = {
  "bin/b": "linked",
  "etc/conf": "new",
  "was/inside": "folder",
  "cache/+early": "kept",
  "cache/x/new": "kept",
};

for (const name of ["saved.tar", "saved.tar.gz"]) {
  test(`${name} gives the final root file system, and stores nothing else`, async () => {
    const result = await unpacked(tarOf(dockerLayout({ "team/app:1.2": [base, top] }), name));
    expect([result.format, result.files]).toEqual(["docker-image", digestsOf(root)]);
    expect(result.storedBytes).toBe(Object.values(root).join("").length);
    expect(result.identity.name).toEqual({
      vendor: "team",
      product: "app",
      version: "1.2",
      os: "linux",
      arch: "amd64",
    });
  });
}

test("reads an OCI archive through its index", async () => {
  const result = await unpacked(tarOf(ociLayout("registry.example:5000/library/app:3", [base, top])));
  expect([result.format, result.files]).toEqual(["oci-image", digestsOf(root)]);
  expect(result.identity.name).toEqual({ vendor: "docker", product: "app", version: "3", os: "linux", arch: "arm64" });
});

test("several images get a folder each and no identity", async () => {
  const layout = dockerLayout({ "a:1": [layerOf({ x: "1" })], "team/b:2": [layerOf({ x: "2" })] });
  const result = await unpacked(tarOf(layout));
  expect(result.files).toEqual(digestsOf({ "a:1_linux_amd64/x": "1", "team_b:2_linux_amd64/x": "2" }));
  expect(result.identity).toBeUndefined();
});

test("a changed or missing layer is a failure", async () => {
  const layout = dockerLayout({ "a:1": [base] });
  await expectFailure(
    flipped(tarOf(layout), (bytes) => bytes.indexOf("linked")),
    "BAD_ARCHIVE",
    "digest",
  );
  await expectFailure(tarOf(layout, "a.tar", "--exclude=layer.tar"), "BAD_ARCHIVE", "missing");
});

test("a tar with some other manifest.json is a plain tar", async () => {
  const files = { "manifest.json": '{"name":"extension"}' };
  const result = await unpacked(tarOf(files, "a.tar.gz"));
  expect([result.format, result.files]).toEqual(["tar+gzip", digestsOf(files)]);
});
