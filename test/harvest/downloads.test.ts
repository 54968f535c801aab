import { describe, expect, test } from "bun:test";
import { aptTools, startAptRepository } from "../../src/network/download/testing/apt-repository.ts";
import { startNpmRegistry } from "../../src/network/download/testing/npm-registry.ts";
import { answer, startOrigin } from "../../src/network/download/testing/origin.ts";
import { testWith } from "../support/needs.ts";
import { commandLine, opened, sha256 } from "../support/product.ts";
import { codeOf, fronts, harvested, stoppedAfterTest, verdictsOf } from "./support.ts";

describe.each(fronts)("add URL through %s", (_, repository) => {
  test("an unchanged source costs one 304, whatever became of its package", async () => {
    const repo = await repository();
    const origin = await stoppedAfterTest(startOrigin());
    const url = origin.publish("/tool.bin", "one");
    const add = async (options) => (await repo.add(url, options)).packages[0];
    const { name } = await add();
    expect(await add()).toMatchObject({ name, unchanged: true, members: 1 });
    expect(await add({ verdict: "known" })).toMatchObject({ name, tags: [] });
    await repo.remove(name);
    await add();
    expect(await verdictsOf(repo, "one")).toEqual(["good"]);
    expect(origin.statuses()).toEqual([200, 304, 304, 304]);
    origin.publish("/tool.bin", "two");
    await add();
    expect(await verdictsOf(repo, "one", "two")).toEqual(["good", "good"]);
    expect((await repo.getSourceForURL(url)).content.sha256).toBe(sha256("two"));
  });

  test("redirects and Retry-After are followed, passwords are not kept, and a failure stops nothing else", async () => {
    const repo = await repository();
    const origin = await stoppedAfterTest(startOrigin({ authorization: `Basic ${btoa("me:secret")}` }));
    const latest = origin.redirect("/latest", origin.publish("/tool-2.bin", "tool"));
    origin.failNext("/tool-2.bin", answer(429, { "retry-after": "0" }));
    const places = [`${origin.url}/gone`, latest].map((url) => url.replace("//", "//me:secret@"));
    const result = await repo.add(places);
    expect(result).toMatchObject({
      failures: [{ path: `${origin.url}/gone`, error: { code: "FETCH_FAILED" } }],
      packages: [{ name: expect.stringContaining("tool-2.bin") }],
    });
    const details = await repo.packages.show(result.packages[0].name);
    expect(JSON.stringify([result, details, await repo.getSourceForURL(latest)])).not.toContain("secret");
    expect(await codeOf(repo.add(places[0]))).toBe("FETCH_FAILED");
  });
});

test("a package that a job made of the same source is not taken for the one that add would make", async () => {
  const repo = await opened();
  const origin = await stoppedAfterTest(startOrigin());
  const url = origin.publish("/a", "a");
  await repo.add(url);
  await harvested(repo, { [url]: null }, { verdict: "known" });
  expect(await verdictsOf(repo, "a")).toEqual(["known"]);
  expect((await repo.add(url)).packages).toMatchObject([{ verdict: "known", replaced: {} }]);
  expect((await repo.add(url)).packages).toMatchObject([{ verdict: "known", unchanged: true }]);
  await repo.add(url, { verdict: "good" });
  expect(await verdictsOf(repo, "a")).toEqual(["good"]);
});

testWith(...aptTools, "xz")("an APT repository is filtered, checked, and not downloaded twice", async () => {
  const packages = [{ name: "lib-a" }, { name: "lib-b" }, { name: "lib-c", architecture: "arm64" }, { name: "tool" }];
  const apt = await stoppedAfterTest(startAptRepository(packages, { endings: [".xz"] }));
  const [a, b] = apt.debs;
  apt.publish(`/${b.path}`, Buffer.from(b.bytes).fill(0, 200, 210));
  const kg = commandLine();
  const flags = ["--suite", "stable", "--component", "main", "--arch", "amd64", "--filter", "lib-*", "--json"];
  const first = await kg("add", `apt+${apt.url}`, ...flags);
  expect(first.status).toBe(2);
  expect(first.items).toMatchObject([
    { package: "debian:lib-a:1.0:linux:amd64" },
    { error: { code: "DIGEST_MISMATCH" } },
  ]);
  apt.publish(`/${b.path}`, b.bytes);
  const second = await kg.ok("add", `apt+${apt.url}`, ...flags);
  expect(second.items).toMatchObject([{ unchanged: true }, { package: "debian:lib-b:1.0:linux:amd64" }]);
  expect(apt.statuses(`/${a.path}`)).toEqual([200]);
});

testWith("npm")("an npm package is checked against its integrity value", async () => {
  const registry = await stoppedAfterTest(startNpmRegistry([{ name: "@acme/tool", version: "1.0.0" }]));
  const [{ bytes, filename }] = registry.packages;
  const kg = commandLine();
  const add = () => kg("add", "npm:@acme/tool@1.0.0", "--registry", registry.url, "--json");
  registry.publish(`/@acme/tool/-/${filename}`, "swapped");
  expect(await add()).toMatchObject({ status: 2, items: [{ error: { code: "DIGEST_MISMATCH" } }] });
  registry.publish(`/@acme/tool/-/${filename}`, bytes);
  expect(await add()).toMatchObject({ status: 0, items: [{ package: "npm:@acme/tool:1.0.0", members: 2 }] });
  expect(await kg.verdicts(sha256(bytes), sha256("swapped"))).toEqual(["good", "unknown"]);
});
