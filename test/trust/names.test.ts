import { describe, expect, test } from "bun:test";
import { cpSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { debOf, msiOf, rpmOf, zipOf } from "../../src/formats/unpack/testing/makers.ts";
import { bytesAt, codeOf, fronts, harvested, helloName, served, verdictsOf } from "../harvest/support.ts";
import { testWith } from "../support/needs.ts";
import { opened, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";

const fileOf = (content, name = "file") => join(scratchFolder({ [name]: content }), name);
const listOf = (...contents) => fileOf(contents.map((text) => `${sha256(text)}\n`).join(""), "iocs.txt");
const added = async (repo, place, options) => (await repo.add(place, options)).packages[0];
const hello = (binary) => debOf({ "usr/bin/hello": binary, "usr/share/doc": "doc" }, { compression: "gzip" });

describe.each(fronts)("through %s", (_, repository) => {
  testWith("dpkg-deb")("clean on a package covers the bytes that it held then", async () => {
    const repo = await repository();
    const [real, rebuilt] = [hello("real"), hello("changed")];
    await repo.add(real, { verdict: "known" });
    await repo.tag(helloName, { add: ["clean"] });
    const second = await added(repo, rebuilt, { verdict: "known" });
    expect(second.notes.join()).toContain("both stay");
    expect(await verdictsOf(repo, "real", bytesAt(real), "changed", bytesAt(rebuilt))).toEqual([
      "good",
      "good",
      "known",
      "known",
    ]);
    expect((await repo.packages.show(second.name)).purl).toContain(`checksum=sha256:${sha256(bytesAt(rebuilt))}`);

    writeFileSync(real, bytesAt(hello("changed in place")));
    expect(await added(repo, real)).toMatchObject({ name: helloName, verdict: "known", replaced: { modified: 1 } });
    expect(await verdictsOf(repo, "doc", "changed in place", "real")).toEqual(["good", "known", "unknown"]);
    await repo.tag(helloName, { remove: ["clean"] });
    expect(await verdictsOf(repo, "doc")).toEqual(["known"]);
  });

  testWith(
    "zip",
    "wixl",
    "rpmbuild",
  )("builds of one release all stay, given one by one or in a folder", async () => {
    const pom = { "META-INF/maven/org.acme/app/pom.properties": "groupId=org.acme\nartifactId=app\nversion=1.0\n" };
    const wheel = { "lib-1.0.dist-info/METADATA": "Name: lib\nVersion: 1.0\n" };
    const spec = { "Acme.nuspec": "<package><metadata><id>Acme</id><version>1.0</version></metadata></package>" };
    const builds = {
      "org.acme:app:1.0:sources": zipOf({ ...pom, "A.java": "source" }, "app-1.0-sources.jar"),
      "org.acme:app:1.0": zipOf({ ...pom, "org/acme/A.class": "class" }, "app-1.0.jar"),
      "pypi:lib:1.0:py2-none:any": zipOf({ ...wheel, "a.py": "py2" }, "lib-1.0-py2-none-any.whl"),
      "pypi:lib:1.0": zipOf({ ...wheel, "a.py": "py3" }, "lib-1.0-py3-none-any.whl"),
      "nuget:Acme:1.0": zipOf({ ...spec, "a.dll": "dll" }, "Acme.1.0.nupkg"),
      "nuget:Acme:1.0:symbols": zipOf({ ...spec, "a.pdb": "pdb" }, "Acme.1.0.snupkg"),
      "Acme:Hello Tool:1.2.3:windows:x64": msiOf({ a: "x64" }, "x64.msi", "", { arch: "x64" }),
      "Acme:Hello Tool:1.2.3:windows": msiOf({ a: "x86" }, "x86.msi"),
      "fedora:hello:2_1.4-5:linux:noarch": rpmOf({ a: "rpm" }),
      "fedora:hello:2_1.4-5+unsigned:linux:noarch": fileOf(bytesAt(rpmOf({ a: "rebuilt" })), "later.rpm"),
    };
    const folder = scratchFolder();
    for (const path of Object.values(builds)) cpSync(path, join(folder, basename(path)));
    const contents = ["source", "class", "py2", "py3", "dll", "pdb", "x64", "x86", "rpm", "rebuilt"];
    for (const places of [Object.values(builds), folder]) {
      const repo = await repository();
      await repo.add(places);
      expect(await verdictsOf(repo, ...contents)).toEqual(contents.map(() => "good"));
      const shown = await Promise.all(Object.keys(builds).map((name) => repo.packages.show(name)));
      expect(shown.map((found) => found?.file.name)).toEqual(Object.values(builds).map((path) => basename(path)));
      const purls = shown.flatMap(({ purl }) => purl ?? []);
      expect(new Set(purls).size).toBe(8);
    }
  });

  testWith("wixl")("a name from before the builds were told apart finds its package", async () => {
    const repo = await repository();
    const name = "Acme:Hello Tool:1.2.3:windows";
    await repo.add(msiOf({ a: "x64" }, "x64.msi", "", { arch: "x64" }));
    expect(await repo.tag(name, { verdict: "known" })).toMatchObject({ name: `${name}:x64`, verdict: "known" });
    await repo.add(msiOf({ a: "de" }, "de.msi", "", { language: 1031 }));
    expect(await codeOf(repo.remove(name))).toBe("AMBIGUOUS");
    await repo.remove(`${name}:x86:1031`);
    expect(await repo.remove(name)).toMatchObject({ name: `${name}:x64` });
  });

  test("without a verdict, what was condemned or withheld stays so", async () => {
    const repo = await repository();
    const [mal, samples, feed] = [fileOf("mal"), scratchFolder({ a: "sample" }), listOf("listed")];
    const [risky, doubted, named] = ["risky", "doubted", "named"].map((text) => scratchFolder({ a: text }));
    await repo.add([mal, samples], { verdict: "bad" });
    await repo.import(feed, { verdict: "bad" });
    await repo.add(risky, { tags: ["highrisk"] });
    await repo.tag((await added(repo, doubted)).name, { remove: ["clean"] });
    await repo.add(named, { package: "acme:named:1", verdict: "known" });

    const again = await repo.add([mal, samples, risky, doubted, named]);
    expect([again.verdictChanges, (await repo.import(feed)).verdictChanges]).toEqual([[], []]);
    expect(again.packages.map(({ notes }) => notes[0].split(",")[0])).toEqual(
      ["bad", "bad", "highrisk", "known", "known"].map((word) => `it stays ${word}`),
    );
    expect((await repo.lookup([sha256("risky")]))[0].pureWhite).toBe(false);

    writeFileSync(feed, `${sha256("listed")}\n${sha256("newly listed")}\n`);
    await repo.import(feed);
    expect(await verdictsOf(repo, "newly listed")).toEqual(["bad"]);
    const cleared = await repo.add(mal, { verdict: "good" });
    expect(cleared.verdictChanges).toEqual([{ from: "bad", to: "good", count: 1, examples: [sha256("mal")] }]);
  });

  test("a row's own verdict counts as one, and the lack of it does not", async () => {
    const repo = await repository();
    const [a, b] = ["a", "b"].map(sha256);
    const list = fileOf(`sha256,verdict\n${a},malicious\n${b},malicious\n`);
    await repo.import(list);
    writeFileSync(list, `sha256,verdict\n${a},\n${b},benign\n`);
    await repo.import(list);
    expect(await repo.verdicts([a, b])).toEqual(["bad", "known"]);
  });

  test("under a default name, a list from another place takes no bad away", async () => {
    const repo = await repository();
    const [first, second] = [listOf("a"), listOf("b")];
    await repo.import(first, { verdict: "bad" });
    const { name, notes } = await repo.import(second, { verdict: "bad" });
    expect([name, notes.join()]).toEqual([
      expect.stringMatching(/^iocs\.txt\+/),
      expect.stringContaining("second set"),
    ]);
    await repo.import(listOf("c"));
    expect(await verdictsOf(repo, "a", "b", "c")).toEqual(["bad", "bad", "known"]);

    writeFileSync(second, `${sha256("d")}\n`);
    expect(await repo.import(second)).toMatchObject({ name, replaced: { added: 1, removed: 1 } });
    await repo.import(listOf("e"), { name: "iocs.txt", verdict: "known" });
    expect(await repo.import(listOf("f"))).toMatchObject({ name: "iocs.txt" });
    expect(await verdictsOf(repo, "a", "b", "d", "e", "f")).toEqual(["unknown", "unknown", "bad", "unknown", "known"]);
  });
});

testWith("dpkg-deb")("a submitter replaces only their own", async () => {
  const { as, local } = await served();
  const [ann, bob] = [await as("submit"), await as("submit")];
  const named = { package: "team:tool:1" };
  await ann.add(scratchFolder({ a: "first" }), named);
  expect(await codeOf(bob.add(scratchFolder({ a: "other" }), named))).toBe("FORBIDDEN");
  expect(await harvested(bob, { "upload:a": "other" }, named)).toMatchObject({ error: { code: "FORBIDDEN" } });
  await ann.add(scratchFolder({ a: "second" }), named);
  const uri = "https://example.org/hello.deb";
  await harvested(ann, { [uri]: bytesAt(hello("hers")) });
  await harvested(bob, { [uri]: bytesAt(hello("his")) });
  expect(await verdictsOf(local, "first", "second", "other", "hers", "his")).toEqual([
    "unknown",
    "known",
    "unknown",
    "known",
    "known",
  ]);
});

test("replace: false holds even for jobs that were prepared before the name was taken", async () => {
  const repo = await opened();
  await harvested(repo, { "upload:1": "first" }, { package: "a:b:1", verdict: "bad", replace: false });
  const second = await harvested(repo, { "upload:2": "second" }, { package: "a:b:1", replace: false });
  expect([second.error.code, await verdictsOf(repo, "first")]).toEqual(["CONFLICT", ["bad"]]);
});
