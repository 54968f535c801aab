import { expect, test } from "bun:test";
import { testWith } from "../../../test/support/needs.ts";
import { tarOf, zipOf } from "../testing/makers.ts";
import { unpacked } from "../testing/run.ts";

const withZip = testWith("zip");
const identityOf = async (path) => (await unpacked(path)).identity;

test("an npm tarball is named by its package.json, a source tarball is not", async () => {
  const manifest = '{"name":"@acme/tool","version":"1.0.0+5","license":"MIT"}';
  expect(await identityOf(tarOf({ "package/package.json": manifest }, "a.tgz"))).toMatchObject({
    name: { vendor: "npm", product: "@acme/tool", version: "1.0.0+5" },
    purl: "pkg:npm/%40acme/tool@1.0.0%2B5",
    metadata: { license: "MIT" },
  });
  expect(
    await identityOf(tarOf({ "app-1/package.json": manifest, "app-1/ui/package.json": manifest })),
  ).toBeUndefined();
  expect(await identityOf(tarOf({ "package/package.json": "{" }))).toBeUndefined();
});

withZip("a wheel is named by its METADATA and its platform", async () => {
  const files = { "my_lib-2.0.dist-info/METADATA": "Name: My_Lib\nVersion: 2.0\n\nName: body\n" };
  const pure = await identityOf(zipOf(files, "my_lib-2.0-py3-none-any.whl"));
  expect([pure.name, pure.purl]).toEqual([
    { vendor: "pypi", product: "my-lib", version: "2.0" },
    "pkg:pypi/my-lib@2.0",
  ]);
  const built = await identityOf(zipOf(files, "my_lib-2.0-cp312-abi3-win_amd64.whl"));
  expect(built.name).toMatchObject({ os: "cp312-abi3", arch: "win_amd64" });
});

withZip("a fat jar is named only by the pom.properties that matches its name", async () => {
  const pom = (name) => ({
    [`META-INF/maven/org.acme/${name}/pom.properties`]: `#note\r\ngroupId=org.acme\r\nartifactId=${name}\r\nversion=1.1\r\n`,
  });
  const fat = { ...pom("app"), ...pom("app-core") };
  expect((await identityOf(zipOf(pom("app"), "download.zip"))).purl).toBe("pkg:maven/org.acme/app@1.1");
  expect((await identityOf(zipOf(fat, "app-core-1.1-all.jar"))).purl).toBe("pkg:maven/org.acme/app-core@1.1");
  expect(await identityOf(zipOf(fat, "bundle.jar"))).toBeUndefined();
  const shading = { ...pom("app"), "org/acme/A.class": "", "com/other/B.class": "", "com/other/C.class": "" };
  expect(await identityOf(zipOf(shading, "other.jar"))).toBeUndefined();
  expect((await identityOf(zipOf(shading, "app-1.1.jar"))).purl).toBe("pkg:maven/org.acme/app@1.1");
});

withZip("reads a nuspec and a vsix manifest", async () => {
  const nuspec = `\ufeff<?xml version="1.0"?><package xmlns="urn:x"><metadata><id>Acme.Json</id><version>13.0.1</version>
    <authors>A &amp; B</authors><dependencies><dependency id="Other" version="1"/></dependencies></metadata></package>`;
  expect(await identityOf(zipOf({ "Acme.Json.nuspec": nuspec }))).toMatchObject({
    purl: "pkg:nuget/Acme.Json@13.0.1",
    metadata: { authors: "A & B" },
  });
  const vsix =
    '<PackageManifest><Metadata><Identity Id="lint" Version="0.3" Publisher="acme"/></Metadata></PackageManifest>';
  const { name } = await identityOf(zipOf({ "extension.vsixmanifest": vsix }));
  expect(name).toEqual({ vendor: "acme", product: "lint", version: "0.3" });
});
