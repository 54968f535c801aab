import { expect, test } from "bun:test";
import { join } from "node:path";
import { zipOf } from "../../src/formats/unpack/testing/makers.ts";
import { testWith } from "../support/needs.ts";
import { commandLine, run, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { codeOf, connected, served, started, verdictsOf } from "./support.ts";

async function remoteCommandLine() {
  const server = await served();
  const key = await server.keyFor("admin");
  return { ...server, remote: (args, options) => run([...args, "--server", server.url, "--key", key], options) };
}

test("only bytes that the server lacks are uploaded, each once, and check uploads none", async () => {
  const { local, as, requests } = await served();
  const repo = await as("curate");
  const uploads = () => requests.splice(0).flatMap((line) => /^PUT \/v1\/content\/(.*)/.exec(line)?.[1] ?? []);
  await local.add(scratchFolder({ had: "had" }));
  const large = Buffer.alloc(3_000_000, "large");
  const folder = scratchFolder({ had: "had", large, copy: large, empty: "" });
  expect((await repo.add(folder)).packages).toMatchObject([{ members: 4, newFiles: 2 }]);
  expect(uploads().sort()).toEqual([sha256(large), sha256("")].sort());
  await repo.add(folder);
  await Array.fromAsync(repo.check(scratchFolder({ other: "other" })));
  await repo.add(scratchFolder({ bare: "bare" }), { content: false });
  expect(uploads()).toEqual([]);
  expect(await verdictsOf(local, large, "bare")).toEqual(["good", "good"]);
  expect(await codeOf(repo.get(sha256("bare")))).toBe("NO_CONTENT");
});

testWith("zip")("commands that read say the same through a server as on its data", async () => {
  const { local, remote } = await remoteCommandLine();
  const folder = scratchFolder({ a: "changed", b: "b" });
  await local.add(zipOf({ a: "a", b: "b", c: "c" }), { package: "acme:a/b?:1" });
  await local.add(folder, { package: "acme:a/b?:2", verdict: "known" });
  await local.import(join(scratchFolder({ list: `${sha256("z")}\n` }), "list"));
  const job = await started(local, { "urn:a": "a" }, { queue: "outside" });
  const said = ({ status, stdout }) => [status, stdout.replace(/^last requested.*\n/m, "")];
  for (const [status, ...args] of [
    [1, "check", folder, "--package", "acme:a/b?:1"],
    [2, "lookup", sha256("a"), "nonsense", "--json"],
    [0, "get", sha256("a")],
    [0, "search", "clean"],
    [0, "search", "clean", "--packages"],
    [0, "packages", "list"],
    [0, "packages", "show", "acme:a/b?:1"],
    [1, "packages", "diff", "acme:a/b?:1", "acme:a/b?:2"],
    [0, "vendors"],
    [0, "categories", sha256("a")],
    [0, "sets", "list"],
    [0, "stats"],
    [0, "jobs", "list"],
    [0, "jobs", "show", job],
    [0, "audit"],
  ]) {
    const [here, there] = await Promise.all([commandLine(local.data)(...args), remote(args)]);
    expect([args, here.status, here.stdout.length > 0]).toEqual([args, status, true]);
    expect(said(there)).toEqual(said(here));
  }
});

test("commands that write work through a server", async () => {
  const { local, remote, url } = await remoteCommandLine();
  const ok = async (...args) => {
    const result = await remote(args, { stdin: "a long password\n" });
    expect([args, result.status, result.status && result.stderr]).toEqual([args, 0, 0]);
    return result.stdout.trim();
  };
  const files = scratchFolder({ list: `${sha256("b")}\n` });
  await ok("add", scratchFolder({ a: "a" }), "--package", "acme:a:1", "--meta", "build=7");
  await ok("import", join(files, "list"), "--name", "feed", "--verdict", "bad");
  await ok("tag", "acme:a:1", "--add", "mine");
  expect(await local.packages.show("acme:a:1")).toMatchObject({ tags: ["clean", "mine"], metadata: { build: "7" } });
  expect(await verdictsOf(local, "a", "b")).toEqual(["good", "bad"]);
  await ok("export", "--as", "sha256sum", "--match", "mine", "-o", join(files, "out"));
  expect(await Bun.file(join(files, "out")).text()).toBe(`${sha256("a")}  a\n`);
  await ok("remove", "feed");
  expect(await verdictsOf(local, "b")).toEqual(["unknown"]);

  const job = await started(local, { "urn:a": "a" }, { queue: "outside" });
  expect([await ok("jobs", "cancel", job), await ok("jobs", "retry", job)]).toEqual([
    `${job}  cancelled`,
    `${job}  queued`,
  ]);
  const key = await ok("keys", "create", "--role", "lookup");
  expect(await verdictsOf(connected(url, key), "a")).toEqual(["good"]);
  await ok("keys", "revoke", key);
  expect(await codeOf(verdictsOf(connected(url, key), "a"))).toBe("UNAUTHENTICATED");
  await ok("users", "add", "ada", "--role", "read", "--password-stdin");
  expect(await local.users.list()).toMatchObject([{ name: "ada", role: "read" }]);
});
