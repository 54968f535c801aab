import { expect } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Authority, signingTools } from "../../src/formats/signatures/testing/authority.ts";
import { dllWithVersion, mingwTools } from "../../src/formats/unpack/testing/makers.ts";
import { testWith } from "../support/needs.ts";
import { commandLine, run, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { patched, shell } from "./support.ts";

const test = testWith(...signingTools, ...mingwTools);

test("the command, the server and the page say the same, and a signature gives no verdict", async () => {
  const ca = new Authority();
  const dll = dllWithVersion();
  const signed = readFileSync(ca.sign(dll));
  const evidence = scratchFolder({ "a.dll": signed, "b.dll": patched(signed, 70), sh: patched(shell) });
  const kg = commandLine(undefined, { env: { KNOWNGOOD_SIGNATURE_ROOTS: ca.pem("root") } });
  await kg.ok("add", scratchFolder({ "acme.dll": readFileSync(dll), sh: shell }), "--package", "acme:kit:1");

  const local = await kg("inspect", evidence, sha256(shell), "--json");
  expect(local.status).toBe(1);
  expect(local.items).toMatchObject([
    {
      verdict: "unknown",
      metadata: { companyName: "Acme Corp" },
      renamedFrom: "acme.dll",
      signature: { state: "trusted", signer: "signer" },
    },
    { verdict: "unknown", signature: { state: "tampered" } },
    { verdict: "unknown", similar: [{ sha256: sha256(shell), differences: { bytes: 8 } }] },
    { verdict: "good", query: sha256(shell), similar: [] },
  ]);
  const { stdout } = await kg("inspect", evidence);
  expect(stdout).toMatch(/signature +trusted: it leads to the root root\n +signer +O=Tests, CN=signer\n/);
  expect(stdout).toMatch(/\d+ away from the good sh of acme:kit:1; 8 bytes differ, at 0x5000/);

  const examined = await kg("examine", evidence, "--baseline", "acme:kit:1", "--json");
  expect(examined.items.filter(({ finding }) => finding === "unowned")).toMatchObject([
    { path: "/b.dll", reason: expect.stringContaining("its signature is broken") },
    { path: "/a.dll", verdict: "unknown", reason: expect.stringContaining("trusted signature by signer") },
  ]);

  const key = await kg.key("curate");
  const server = await kg.serve();
  const remote = (...args) => run([...args, "--server", server.url, "--json"]);
  expect((await remote("inspect", evidence, sha256(shell), "--key", key)).items).toEqual(local.items);
  expect((await remote("inspect", join(evidence, "sh"))).items[0].similar).toMatchObject([
    { sha256: sha256(shell), notCompared: expect.stringContaining("need a key") },
  ]);
  await remote("add", join(evidence, "a.dll"), "--package", "acme:signed:1", "--key", key);
  const { tlsh, authentihash } = local.items[0];
  expect((await server.json(`/v1/similar/${tlsh}?waitSeconds=60`)).similar[0]).toMatchObject({
    distance: 0,
    authentihash,
  });
  const page = await (await server.request(`/files/${sha256(signed)}`)).text();
  for (const text of ["<strong>trusted</strong>", "It calls itself", authentihash.slice(0, 8), tlsh.slice(0, 8)])
    expect(page).toContain(text);
  const own = await remote("inspect", sha256(signed), "--roots", ca.pem(ca.revoke("signer", "middle")), "--key", key);
  expect(own.items[0].signature).toMatchObject({ state: "untrusted", reason: expect.stringContaining("revoked") });
  expect((await server.request("/v1/similar/nonsense")).status).toBe(400);
});

test("upkeep keeps the digests with their files, and a read-only repository says what it lacks", async () => {
  const kg = commandLine(undefined, { env: { KNOWNGOOD_GC_LOG_HOURS: "0" } });
  const path = join(scratchFolder({ sh: shell }), "sh");
  await kg.ok("add", path, "--package", "acme:sh:1");
  writeFileSync(path, patched(shell));
  const inspected = async (on, ...flags) => (await on("inspect", path, "--json", ...flags)).items[0];
  const readOnly = commandLine(kg.data, { env: { KNOWNGOOD_READONLY: "true" } });
  expect((await inspected(readOnly)).coverage).toEqual({
    compared: 0,
    notIndexed: 1,
    problem: expect.stringContaining("read-only"),
  });
  expect((await inspected(kg)).similar).toHaveLength(1);

  const backup = join(scratchFolder(), "backup");
  await kg.ok("backup", backup);
  const restored = commandLine();
  await restored.ok("restore", backup);
  expect((await inspected(restored, "--wait", "0")).similar).toHaveLength(1);

  await kg.ok("remove", "acme:sh:1");
  await kg.ok("add", scratchFolder({ later: "later" }), "--package", "acme:later:1");
  for (let round = 0; round < 2; round++) await kg.ok("gc");
  await kg.ok("verify", "--read-data");
  const { Database } = await import("bun:sqlite");
  using catalog = new Database(join(kg.data, "catalog.db"));
  expect(catalog.query("select * from likenesses").all()).toEqual([]);
});
