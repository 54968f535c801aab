import { describe, expect, test } from "bun:test";
import { readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import * as makers from "../../src/formats/unpack/testing/makers.ts";
import { cut, digestsOf, made, md5, noise, shell } from "../../src/formats/unpack/testing/run.ts";
import { testWith } from "../support/needs.ts";
import { commandLine, opened, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { bytesAt, codeOf, fronts, helloName, membersOf, verdictsOf } from "./support.ts";

const { debOf, zipOf, tarOf } = makers;
const jarOf = (files) =>
  bytesAt(
    zipOf(
      { "META-INF/maven/org.acme/app/pom.properties": "groupId=org.acme\nartifactId=app\nversion=1.1\n", ...files },
      "app-1.1.jar",
    ),
  );
const added = async (repo, path, options) => (await repo.add(path, options)).packages[0];

testWith("dpkg-deb")("a deb's members equal its md5sums, and check names it", async () => {
  const files = { "usr/bin/hello": bytesAt("/bin/ls"), "usr/share/doc/changelog.gz": Bun.gzipSync("news") };
  const deb = debOf(files, { prepare: "find usr -type f | xargs md5sum > DEBIAN/md5sums; ln -s hello usr/bin/hi" });
  const installed = scratchFolder();
  const md5sums = shell(installed, `dpkg-deb -x ${deb} .; dpkg-deb -I ${deb} md5sums`).trim().split("\n");
  const kg = commandLine();
  expect((await kg.ok("add", deb)).stdout).toBe(`good     ${helloName}  2 files\n`);
  expect((await kg.ok("check", join(installed, "usr/bin/hello"), "--json")).items).toMatchObject([
    { verdict: "good", packages: [helloName], tags: ["clean", "executable"] },
  ]);
  await kg.ok("check", installed, "--package", helloName);
  const repo = await opened({ data: kg.data });
  expect(await membersOf(repo, helloName)).toEqual(
    Object.fromEntries(md5sums.map((line) => line.split("  ").reverse())),
  );
  expect(await repo.packages.show(helloName)).toMatchObject({
    complete: true,
    version: "2.10-3",
    purl: "pkg:deb/debian/hello@2.10-3?arch=amd64",
    file: { name: "hello.deb", sha256: sha256(bytesAt(deb)) },
  });
  expect((await repo.files.sources(sha256(bytesAt("/bin/ls")))).items).toMatchObject([{ uri: `file://${deb}` }]);
});

testWith(
  "rpmbuild",
  "7z",
  "gcab",
  "wixl",
  "xorriso",
  "zstd",
)("every format becomes a package", async () => {
  const repo = await opened();
  const files = { "tool.txt": "tool" };
  const image = tarOf(makers.dockerLayout({ "team/app:1.2": [makers.layerOf(files)] }));
  for (const [path, name, member] of [
    [makers.rpmOf(files), "fedora:hello:2_1.4-5:linux:noarch", "opt/tool.txt"],
    [makers.msiOf(files), "Acme:Hello Tool:1.2.3:windows", "ProgramFilesFolder/Hello Tool/tool.txt"],
    [image, "team:app:1.2:linux:amd64", "tool.txt"],
    ...[makers.sevenZipOf(files), makers.cabOf(files), makers.isoOf(files), tarOf(files, "a.tar.zst")].map((other) => [
      other,
      "vendorunknown:a.",
      "tool.txt",
    ]),
  ]) {
    const result = await added(repo, path);
    expect(result.name).toStartWith(name);
    expect(await membersOf(repo, result.name)).toEqual({ [member]: md5("tool") });
  }
});

testWith("zip", ...makers.mingwTools)("a PE member has its media type, tag and version resource", async () => {
  const repo = await opened();
  const dll = bytesAt(makers.dllWithVersion());
  await repo.add(zipOf({ "a.dll": dll }));
  expect(await repo.files.show(sha256(dll))).toMatchObject({
    tags: ["clean", "library"],
    mediaType: expect.stringContaining("portable-executable"),
    metadata: { originalFileName: "acme.dll", companyName: "Acme Corp" },
  });
});

test("add says what it only recognises, keeps the given name, and exits with 0", async () => {
  const path = join(scratchFolder({ modules: Buffer.from("dadafeca00000100", "hex") }), "modules");
  const { stdout, stderr } = await commandLine().ok("add", path, "--package", "acme:runtime:1");
  expect(stdout).toBe("good     acme:runtime:1  1 file  1 archive not opened\n");
  expect(stderr).toMatch(/"modules" was not opened: .*jimage.*; 1 archive not opened/s);
});

testWith("zip")("each limit refuses by its name", async () => {
  const nested = zipOf({ "inner.zip": bytesAt(zipOf({ a: "a" })), b: "b" });
  const zeros = zipOf({ zeros: Buffer.alloc(5 * 2 ** 20) });
  for (const [unpack, path, key] of [
    [{ maxDepth: 1 }, nested, "max_depth"],
    [{ maxMembers: 1 }, nested, "max_members"],
    [{ maxUnpackedBytes: 1000 }, zeros, "max_unpacked_bytes"],
    [{ maxRatio: 1 }, zeros, "max_ratio"],
  ]) {
    const repo = await opened({ unpack });
    const error = { code: "LIMIT_EXCEEDED", message: expect.stringContaining(`unpack.${key}`) };
    const { failures, packages } = await repo.add(path);
    expect(key === "max_depth" ? packages[0].notOpened.examples : failures).toMatchObject([{ error }]);
    expect(await verdictsOf(repo, "a", Buffer.alloc(5 * 2 ** 20))).toEqual(["unknown", "unknown"]);
  }
});

test("names that leave the archive stay text, and repeated ones are kept", async () => {
  const repo = await opened();
  const outside = scratchFolder();
  const script = `tar -Pcf "$OUT" --transform 's,^a$,${outside}/a,;s,^b$,../b,;s,^d$,c,' a b c d`;
  const { name } = await added(repo, made("a.tar", { a: "a", b: "b", c: "c", d: "d" }, script));
  expect((await repo.packages.files(name)).items.map(({ path }) => path)).toEqual(["../b", `${outside}/a`, "c", "c"]);
  expect(readdirSync(outside)).toEqual([]);
});

describe.each(fronts)("through %s", (_, repository) => {
  testWith("zip")("nested archives have nested paths, and nested packages follow the outer one's tags", async () => {
    const repo = await repository();
    const jar = jarOf({ "a/B.class": "class" });
    const outer = zipOf({ "app-1.1.jar": jar }, "outer.zip");
    await repo.add(outer, { package: "acme:suite:1", tags: ["suite"] });
    expect(Object.keys(await membersOf(repo, "acme:suite:1"))).toContain("app-1.1.jar!a/B.class");
    expect((await repo.files.packages(sha256("class"))).items[0]).toMatchObject({
      name: "org.acme:app:1.1",
      path: "a/B.class",
      fullPath: "outer.zip!app-1.1.jar!a/B.class",
      inside: "acme:suite:1",
      tags: ["clean", "suite"],
    });
    await repo.tag("org.acme:app:1.1", { add: ["infected"] });
    expect(await verdictsOf(repo, bytesAt(outer), jar, "class")).toEqual(["unknown", "bad", "unknown"]);
    await repo.add(outer, { package: "acme:suite:1" });
    expect(await verdictsOf(repo, jar, "class")).toEqual(["bad", "unknown"]);
    await repo.remove("acme:suite:1");
    expect(await verdictsOf(repo, jar, "class")).toEqual(["unknown", "unknown"]);

    await repo.add(outer, { verdict: "bad" });
    expect(await verdictsOf(repo, bytesAt(outer), jar, "class")).toEqual(["bad", "unknown", "unknown"]);
  });

  testWith("dpkg-deb", "zip")("a broken archive is reported and stored, and replaces nothing", async () => {
    const repo = await repository();
    const deb = debOf({ first: "first", large: noise(50_000) }, { compression: "gzip" });
    const secret = zipOf({ a: "a" }, "secret.zip", "-P password");
    await repo.add(scratchFolder({ kept: "kept" }), { package: "acme:tool:1" });
    for (const [path, code, words] of [
      [cut(deb, -5000), "BAD_ARCHIVE", "truncated"],
      [secret, "ENCRYPTED_ARCHIVE", "encrypted"],
    ]) {
      const { packages, failures } = await repo.add(path, { package: "acme:tool:1" });
      expect(failures).toMatchObject([{ path, error: { code } }]);
      const problem = expect.stringContaining(words);
      expect(await repo.packages.show(packages[0].name)).toMatchObject({ complete: false, memberCount: 0, problem });
      expect(await new Response(await repo.get(sha256(bytesAt(path)))).bytes()).toEqual(new Uint8Array(bytesAt(path)));
      expect(await codeOf(Array.fromAsync(repo.check(scratchFolder(), { package: packages[0].name })))).toBe(
        "CONFLICT",
      );
    }
    expect(await verdictsOf(repo, "first", "kept")).toEqual(["unknown", "good"]);
    expect(await repo.packages.show(helloName)).toBeUndefined();
  });

  testWith("zip")("a broken archive inside a folder or a package does not stop the rest", async () => {
    const repo = await repository();
    const broken = bytesAt(cut(tarOf({ a: "lost", b: noise(90_000) }, "a.tar.gz"), -100));
    const folder = scratchFolder({ "a.tgz": broken, "b.zip": bytesAt(zipOf({ "c.tgz": broken, d: "d" })), e: "e" });
    const { packages, failures } = await repo.add(folder);
    expect(failures).toEqual([]);
    expect(packages[0].notOpened.examples.map(({ path }) => path).sort()).toEqual(["a.tgz", "b.zip!c.tgz"]);
    const paths = Object.keys(await membersOf(repo, packages[0].name));
    expect(paths).toEqual(["a.tgz", "b.zip", "b.zip!c.tgz", "b.zip!d", "e"]);
    expect(await verdictsOf(repo, "lost", "d", "e")).toEqual(["unknown", "good", "good"]);
  });

  testWith("dpkg-deb")("a package records what stayed closed in it, and is complete", async () => {
    const repo = await repository();
    const deb = debOf({ tool: "tool", "cut.zip": "PK\x03\x04cut" });
    const notOpened = { count: 1, examples: [{ path: "cut.zip", error: { code: "BAD_ARCHIVE" } }] };
    expect(await added(repo, deb, { dryRun: true })).toMatchObject({ notOpened });
    expect(await repo.add(deb)).toMatchObject({ failed: 0, packages: [{ name: helloName, members: 2, notOpened }] });
    const metadata = { notOpenedCount: 1, notOpened: [expect.stringMatching(/^cut.zip: the archive is truncated/)] };
    expect(await repo.packages.show(helloName)).toMatchObject({ complete: true, metadata });
  });

  testWith("zip")("a password opens an archive, and is not kept with the package", async () => {
    const repo = await repository();
    const folder = scratchFolder({ "a.zip": bytesAt(zipOf({ a: "locked" }, "a.zip", "-P sésame")) });
    expect((await added(repo, folder)).notOpened.count).toBe(1);
    const { name } = await added(repo, folder, { password: "sésame" });
    expect(await verdictsOf(repo, "locked")).toEqual(["good"]);
    expect(JSON.stringify(await repo.packages.show(name))).not.toMatch(/sésame|notOpened/);
  });

  testWith("dpkg-deb")("adding again updates a package, and diff shows the same changes", async () => {
    const repo = await repository();
    const before = debOf({ same: "same", edited: "old", gone: "gone", from: "moved" }, { compression: "gzip" });
    const files = { same: "same", edited: "new", fresh: "fresh", to: "moved" };
    const place = join(scratchFolder({ "hello.deb": bytesAt(before) }), "hello.deb");
    await repo.add(place);
    writeFileSync(place, bytesAt(debOf(files, { compression: "gzip" })));
    expect(await added(repo, place)).toMatchObject({
      name: helloName,
      replaced: { added: 1, removed: 1, modified: 1, renamed: 1 },
    });
    expect(await membersOf(repo, helloName)).toEqual(digestsOf(files));
    expect(await verdictsOf(repo, "old", "gone", "new")).toEqual(["unknown", "unknown", "good"]);
    await repo.add(before, { package: "debian:hello:old" });
    expect(await Array.fromAsync(repo.packages.diff("debian:hello:old", helloName))).toMatchObject([
      { change: "modified", path: "edited", before: { md5: md5("old") }, after: { md5: md5("new") } },
      { change: "added", path: "fresh" },
      { change: "renamed", path: "to", from: "from" },
      { change: "removed", path: "gone" },
    ]);
    expect(await codeOf(Array.fromAsync(repo.packages.diff(helloName, "no:such:1")))).toBe("NOT_FOUND");
  });

  testWith("zip")("an audit gives each file one line, and does not look into archives", async () => {
    const repo = await repository();
    const files = { "app-1.1.jar": jarOf({}), "a/same": "same", "a.edited": "old", gone: "gone", from: "moved" };
    const folder = scratchFolder(files);
    await repo.add(zipOf(files), { package: "acme:tool:1" });
    writeFileSync(join(folder, "a.edited"), "same");
    writeFileSync(join(folder, "extra"), "extra");
    renameSync(join(folder, "from"), join(folder, "a/to"));
    rmSync(join(folder, "gone"));
    const lines = await Array.fromAsync(repo.check(folder, { package: "acme:tool:1" }));
    expect(lines.map(({ path, audit }) => `${audit} ${relative(folder, path)}`).sort()).toEqual([
      "extra extra",
      "matched a/same",
      "matched app-1.1.jar",
      "missing gone",
      "modified a.edited",
      "moved a/to",
    ]);
    const absent = await Array.fromAsync(repo.check(join(folder, "absent"), { package: "acme:tool:1" }));
    expect(absent).toMatchObject([{ error: { code: "UNREADABLE" } }]);
  });

  test("a path that cannot be read keeps its members, which gain no trust by that", async () => {
    const repo = await repository();
    const [one, two] = ["one", "two"].map((name) => join(scratchFolder({ [name]: name }), name));
    await repo.add([one, two], { package: "acme:pair:1" });
    await repo.add([one, two], { package: "acme:pair:2", verdict: "known" });
    const unreadable = join(scratchFolder(), "two");
    shell("/", `ln -s two ${unreadable}`);
    await repo.add([one, unreadable], { package: "acme:pair:1" });
    expect(await membersOf(repo, "acme:pair:1")).toEqual(digestsOf({ one: "one", two: "two" }));
    await repo.remove("acme:pair:1");
    await repo.add([one, unreadable], { package: "acme:pair:2", verdict: "good" });
    expect(await verdictsOf(repo, "one", "two")).toEqual(["good", "unknown"]);
  });
});
