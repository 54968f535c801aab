import { describe, expect } from "bun:test";
import { rmSync, symlinkSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { zipOf } from "../../src/formats/unpack/testing/makers.ts";
import { bytesAt, fronts, verdictsOf } from "../harvest/support.ts";
import { listOf } from "../sets/support.ts";
import { testWith } from "../support/needs.ts";
import { commandLine, digestsOf, opened, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { expectSound } from "../upkeep/support.ts";
import { site } from "../web/support.ts";

const test = testWith("zip");
const condemn = (repo, content) => repo.import(listOf(digestsOf(content).md5), { name: "feed", verdict: "bad" });

describe.each(fronts)("through %s", (_, repository) => {
  for (const order of ["before", "after"]) {
    const inOrder = async (...steps) => {
      const results = new Map();
      for (const step of order === "before" ? steps : steps.toReversed()) results.set(step, await step());
      return steps.map((step) => results.get(step));
    };

    test(`a package whose own file is condemned ${order} vouches for nothing`, async () => {
      const repo = await repository();
      const zip = zipOf({ a: "payload", b: "bundled" });
      await repo.add(scratchFolder({ b: "bundled" }), { verdict: "known" });
      const [, { packages }] = await inOrder(
        () => condemn(repo, bytesAt(zip)),
        () => repo.add(zip),
      );
      expect(await verdictsOf(repo, bytesAt(zip), "payload", "bundled")).toEqual(["bad", "unknown", "known"]);
      expect((await repo.packages.show(packages[0].name)).verdict).toBe("bad");
      await repo.remove("feed");
      expect(await verdictsOf(repo, bytesAt(zip), "payload", "bundled")).toEqual(["good", "good", "good"]);
    });

    test(`each archive around a file that is condemned ${order} is unknown, and names it`, async () => {
      const repo = await repository();
      const inner = bytesAt(zipOf({ "bin/implant": "implant", beside: "beside" }));
      const outer = bytesAt(zipOf({ "inner.zip": inner, other: "other" }));
      await inOrder(
        () => condemn(repo, "implant"),
        () => repo.add(scratchFolder({ "outer.zip": outer }), { package: "a:b:1" }),
      );
      const holding = (path) => ({ verdict: "unknown", badMembers: [{ path, sha256: sha256("implant") }] });
      await repo.tag(sha256(outer), { verdict: "good" });
      expect(await repo.lookup([outer, inner, "beside"].map(sha256))).toMatchObject([
        holding("inner.zip!bin/implant"),
        holding("bin/implant"),
        { verdict: "good" },
      ]);
      expect((await repo.conflicts()).items).toMatchObject([
        { sha256: sha256("implant"), vouchedBy: [{ name: "a:b:1" }], condemnedBy: [{ kind: "set", name: "feed" }] },
      ]);
      await repo.tag(sha256("implant"), { verdict: "good" });
      expect([await verdictsOf(repo, outer, inner), (await repo.conflicts()).items]).toEqual([["good", "good"], []]);
    });
  }
});

test("an archive that is not opened or not read this time keeps what it was seen to hold", async () => {
  const repo = await opened();
  const zip = bytesAt(zipOf({ a: "implant" }));
  const sample = bytesAt(zipOf({ a: "payload" }));
  const [one, two] = [zip, sample].map((bytes, at) => join(scratchFolder({ [at]: bytes }), `${at}`));
  await repo.import(listOf(sha256("implant"), sha256(sample)), { verdict: "bad" });
  await repo.add([one, two], { package: "a:b:1", verdict: "known" });
  await repo.add([one, two], { package: "a:c:1" });
  expect((await repo.add([one, two], { package: "a:c:1", unpack: false })).verdictChanges).toEqual([]);
  await repo.remove("a:c:1");
  for (const path of [one, two]) {
    rmSync(path);
    symlinkSync(path, path);
  }
  const again = await repo.add([one, two, scratchFolder({ c: "c" })], { package: "a:b:1" });
  expect([again.failed, again.verdictChanges]).toEqual([2, [{ from: "unknown", to: "known", count: 1 }]]);
  await expectSound(repo);
});

test("a bad package's own file stays bad when the next version holds it, until a verdict is given", async () => {
  const repo = await opened();
  const sample = zipOf({ a: "payload" });
  const wrapper = zipOf({ "sample.zip": bytesAt(sample) });
  await repo.add(sample, { package: "a:b:1", verdict: "bad" });
  await repo.add(wrapper, { package: "a:b:1" });
  expect(await verdictsOf(repo, bytesAt(wrapper), bytesAt(sample), "payload")).toEqual(["bad", "bad", "unknown"]);
  await repo.add(wrapper, { package: "a:b:1", verdict: "known" });
  expect(await verdictsOf(repo, bytesAt(wrapper), bytesAt(sample), "payload")).toEqual(["known", "known", "known"]);
});

test("no front speaks for the payload of a bad archive, and add says how to condemn it", async () => {
  const kg = commandLine();
  const zip = zipOf({ a: "payload" });
  const { stderr } = await kg.ok("add", zip, "--verdict", "bad", "--package", "case:it's:1");
  const { md5, sha1 } = digestsOf("payload");
  const answer = await kg("lookup", md5);
  expect([answer.status, answer.stdout]).toEqual([
    1,
    `unknown  ${md5}  case:it's:1  (found only inside something bad)\n`,
  ]);
  expect((await kg.ok("export", "--as", "md5sum", "-o", "-")).stdout).toBe("");
  const server = await kg.serve(["--nsrl-port", 0]);
  await server.indexReady();
  const statuses = [`/lookup/md5/${md5}`, `/rs/level-0/files/isKnownGood/${sha1}`].map(
    async (path) => (await server.request(path)).status,
  );
  expect([await server.verdict(md5), ...(await Promise.all(statuses))]).toEqual(["unknown", 404, 204]);
  const socket = connect({ host: "127.0.0.1", port: server.nsrlPort }).end(`QUERY ${md5} ${"0".repeat(32)}\r\n`);
  expect(await new Response(socket).text()).toBe("OK 00\r\n");

  const advice = /run: knowngood (.*)/.exec(stderr)[1];
  const words = Bun.spawnSync(["sh", "-c", `printf '%s\\n' ${advice}`])
    .stdout.toString()
    .trim()
    .split("\n");
  expect((await kg.ok(...words)).stderr).toContain("1 from unknown to bad");
  await kg.ok("add", zip, "--package", "case:it's:1");
  expect(await kg.verdicts(md5)).toEqual(["bad"]);
});

test("a bad parent adds nothing to hashlookup's trust", async () => {
  const { repository, url } = await site();
  await repository.add(zipOf({ a: "shared" }));
  await repository.add(zipOf({ a: "shared", b: "payload" }), { verdict: "bad" });
  const record = await (await fetch(`${url}/lookup/md5/${digestsOf("shared").md5}`)).json();
  expect(record).toMatchObject({ "hashlookup:parent-total": 2, "hashlookup:trust": 55 });
});

test("add reports a bad member, or a bad package file, as a finding", async () => {
  const kg = commandLine();
  const [holder, trojan] = [zipOf({ "bin/x": "implant" }), zipOf({ a: "a" })];
  await kg.ok("import", listOf(sha256("implant"), sha256(bytesAt(trojan))), "--verdict", "bad", "--name", "feed");
  expect(await kg("add", holder, "--package", "a:holder:1")).toMatchObject({
    status: 1,
    stdout: "unknown  a:holder:1  1 file\n",
    stderr: expect.stringContaining(`it holds the bad file "bin/x" (${sha256("implant")})`),
  });
  expect(await kg("add", trojan)).toMatchObject({ status: 1, stderr: expect.stringContaining("vouches for nothing") });
  expect((await kg("check", holder)).stdout).toContain("(holds the bad file bin/x)");
  expect((await kg.ok("conflicts")).stdout).toMatch(/ bin\/x +a:holder:1 +set feed\n/);

  const { as } = await site({ data: kg.data });
  const { text } = await (await as("read")).get(`/files/${sha256(bytesAt(holder))}`);
  expect(text).toMatch(/It holds something bad.*Bad files inside.*bin\/x/);
});
