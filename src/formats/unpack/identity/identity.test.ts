import { expect, test } from "bun:test";
import { testWith } from "../../../../test/support/needs.ts";
import { debOf, tarOf, zipOf } from "../testing/makers.ts";
import { buildOf, unpacked } from "../testing/run.ts";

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
  expect(await identityOf(tarOf({ "ui/package.json": manifest, "server/main.go": "" }, "a.tgz"))).toBeUndefined();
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
  expect((await identityOf(zipOf(fat, "app-core-1.1-all.jar"))).purl).toBe(
    "pkg:maven/org.acme/app-core@1.1?classifier=all",
  );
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

withZip("a jar's classifier comes from its name, else from its content", async () => {
  for (const [version, file, member, classifier] of [
    ["1.0", "app-1.0.jar", "A.class"],
    ["1.0", "app-1.0.jar", "Template.java"],
    ["1.0", "app-1.0 (1).jar", "A.class"],
    ["1.0", "app-1.0.1-tests.jar", "A.class"],
    ["1.0-jre", "app-1.0-jre.jar", "A.class"],
    ["1.0-SNAPSHOT", "app-1.0-20240102.030405-6.jar", "A.class"],
    ["1.0", "app-1.0-sources.jar", "A.java", "sources"],
    ["1.0", "app-1.0-linux-x86_64.jar", "A.class", "linux-x86_64"],
    ["1.0", "download.jar", "A.kt", "sources"],
    ["1.0-SNAPSHOT", "app-1.0-SNAPSHOT-tests.jar", "A.class", "tests"],
    ["1.0-SNAPSHOT", "app-1.0-20240102.030405-6-javadoc.jar", "A.html", "javadoc"],
  ]) {
    const pom = `groupId=org.acme\nartifactId=app\nversion=${version}\n`;
    const jar = zipOf({ "META-INF/maven/org.acme/app/pom.properties": pom, [`org/acme/${member}`]: "" }, file);
    const plain = { name: `org.acme:app:${version}`, purl: `pkg:maven/org.acme/app@${version}` };
    const classified = {
      name: `${plain.name}:${classifier}`,
      former: plain.name,
      purl: `${plain.purl}?classifier=${classifier}`,
    };
    expect([file, await buildOf(jar)]).toEqual([file, classifier ? classified : plain]);
  }
});

withZip("only the usual pure wheels keep the plain name", async () => {
  const wheel = (file, ...tags) =>
    buildOf(
      zipOf(
        {
          "lib-1.0.dist-info/METADATA": "Name: lib\nVersion: 1.0\n",
          "lib-1.0.dist-info/WHEEL": `Wheel-Version: 1.0\r\n${tags.map((tag) => `Tag: ${tag}\r\n`).join("")}`,
        },
        file,
      ),
    );
  const plain = { name: "pypi:lib:1.0", purl: "pkg:pypi/lib@1.0" };
  expect(await wheel("lib-1.0-py3-none-any.whl", "py2-none-any")).toEqual({ ...plain, distinction: "py3" });
  expect(await wheel("a.whl", "py2-none-any", "py3-none-any")).toEqual({ ...plain, distinction: "py2.py3" });
  expect(await wheel("a.whl")).toEqual(plain);
  expect(await wheel("lib-1.0-py3-none-any (1).whl", "py3-none-any")).toEqual({
    ...plain,
    former: "pypi:lib:1.0:py3-none:any (1)",
    distinction: "py3",
  });
  const py2 = {
    name: "pypi:lib:1.0:py2-none:any",
    former: plain.name,
    purl: `${plain.purl}?file_name=lib-1.0-py2-none-any.whl`,
  };
  expect([await wheel("lib-1.0-py2-none-any.whl"), await wheel("a.zip", "py2-none-any")]).toEqual([py2, py2]);
  expect(await wheel("lib-1.0-cp312-abi3-win_amd64.whl")).toEqual({
    name: "pypi:lib:1.0:cp312-abi3:win_amd64",
    purl: `${plain.purl}?file_name=lib-1.0-cp312-abi3-win_amd64.whl`,
  });
});

withZip("a NuGet symbols package is known by its name or its type", async () => {
  const nuget = (file, more = "") =>
    buildOf(
      zipOf(
        { "a.nuspec": `<package><metadata><id>A.Symbols</id><version>1</version>${more}</metadata></package>` },
        file,
      ),
    );
  const typed = (type) => `<packageTypes><packageType name="${type}"/></packageTypes>`;
  const plain = { name: "nuget:A.Symbols:1", purl: "pkg:nuget/A.Symbols@1" };
  const symbols = { name: `${plain.name}:symbols`, former: plain.name, purl: `${plain.purl}?type=symbols` };
  expect([await nuget("A.Symbols.1.nupkg", typed("DotnetTool")), await nuget("A.Symbols.nupkg")]).toEqual([
    plain,
    plain,
  ]);
  for (const file of ["A.Symbols.1.snupkg", "A.Symbols.1.symbols.nupkg"]) expect(await nuget(file)).toEqual(symbols);
  expect(await nuget("a.zip", typed("SymbolsPackage"))).toEqual(symbols);
});

test("Alpine, Arch, gems, crates, conda and npm in any folder name themselves", async () => {
  const pkginfo = (version) => ({ ".PKGINFO": `# generated\npkgname = acme\npkgver = ${version}\narch = x86_64\n` });
  const gemspec =
    "--- !ruby/object:Gem::Specification\nname: acme\nversion: !ruby/object:Gem::Version\n  version: '1.0'\nplatform: java\n";
  const cargo =
    '# THIS FILE IS AUTOMATICALLY GENERATED BY CARGO\n[lib]\nname = "other"\n[package]\nname = "acme"\nversion = "1.0.0"\n';
  for (const [files, name, purl] of [
    [pkginfo("1.0-r2"), "alpine:acme:1.0-r2:linux:x86_64", "pkg:apk/alpine/acme@1.0-r2?arch=x86_64"],
    [pkginfo("1.0-2"), "arch:acme:1.0-2:linux:x86_64", "pkg:alpm/arch/acme@1.0-2?arch=x86_64"],
    [{ "metadata.gz": Bun.gzipSync(gemspec) }, "gem:acme:1.0:java", "pkg:gem/acme@1.0?platform=java"],
    [{ "acme-1.0.0/Cargo.toml": cargo }, "cargo:acme:1.0.0", "pkg:cargo/acme@1.0.0"],
    [
      { "info/index.json": '{"name":"acme","version":"1.0","build":"py_0"}' },
      "conda:acme:1.0:py_0",
      "pkg:conda/acme@1.0?build=py_0",
    ],
    [{ "ejs-v1.0.0/package.json": '{"name":"ejs","version":"1.0.0"}' }, "npm:ejs:1.0.0", "pkg:npm/ejs@1.0.0"],
  ]) {
    expect(await buildOf(tarOf(files, "a.tgz"))).toMatchObject({ name, purl });
  }
  expect(await identityOf(tarOf({ "src/Cargo.toml": cargo.slice(cargo.indexOf("[")) }))).toBeUndefined();
});

withZip("an MSIX is named by its publisher and identity, a .conda by its payload", async () => {
  const manifest = `<Package><Identity Name="Acme.Tool" Version="1.0.0.0" ProcessorArchitecture="x64" Publisher='O=X, CN="Acme, Inc."'/></Package>`;
  expect((await buildOf(zipOf({ "AppxManifest.xml": manifest }))).name).toBe(
    "Acme, Inc.:Acme.Tool:1.0.0.0:windows:x64",
  );
  expect((await buildOf(zipOf({ "pkg-a-b-1.0-py_0.tar.zst": "" }))).name).toBe("conda:a-b:1.0:py_0");
});

testWith("dpkg-deb")("a deb's vendor loses its address, and keeps it in the former name", async () => {
  expect(await buildOf(debOf({ a: "" }, { control: "Maintainer: A\nVendor: Acme <dev@example.org>\n" }))).toMatchObject(
    {
      name: "acme:hello:2.10-3:linux:amd64",
      former: "acme <dev@example.org>:hello:2.10-3:linux:amd64",
    },
  );
});
