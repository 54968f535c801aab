import { expect, test } from "bun:test";
import { chmodSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { renamedFrom } from "../../src/features/inspect/index.ts";
import { opened, rejection, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { list, patched, shell } from "./support.ts";

async function withTools(options = {}) {
  const repo = await opened(options);
  await repo.add(scratchFolder({ sh: shell, ls: list, "notes.txt": "text" }), { package: "acme:tools:1" });
  const path = join(scratchFolder({ sh: patched(shell) }), "sh");
  const inspect = async (target = path, more = {}) => (await Array.fromAsync(repo.inspect(target, more)))[0];
  return { repo, path, inspect };
}

test("a patched program stays unknown, and names its original for as long as that is known", async () => {
  const { repo, path, inspect } = await withTools();
  expect(await inspect(path, { waitSeconds: 0 })).toMatchObject({
    similar: [],
    coverage: { compared: 0, notIndexed: 2 },
    notes: [expect.stringContaining("2 stored programs")],
  });
  const found = await inspect();
  expect(found).toMatchObject({ verdict: "unknown", signature: { state: "unsigned" }, notes: [] });
  expect(found.similar[0]).toMatchObject({
    sha256: sha256(shell),
    verdict: "good",
    name: "sh",
    packages: ["acme:tools:1"],
    differences: { bytes: 8, ranges: [{ offset: 0x5000, length: 8 }] },
  });

  await repo.add(path, { package: "evil:sh:1", verdict: "bad" });
  const known = await inspect(sha256(shell));
  expect(known).toMatchObject({ verdict: "good", coverage: { compared: 3, notIndexed: 0 } });
  expect(known.similar[0]).toMatchObject({ sha256: found.sha256, verdict: "bad" });

  await repo.remove("acme:tools:1");
  expect(await inspect()).toMatchObject({ verdict: "bad", similar: [], coverage: { compared: 1 } });
});

test("what cannot be read is an error or a note, and never an empty answer", async () => {
  const { repo, path, inspect } = await withTools();
  const [stored] = await Array.fromAsync(
    new Bun.Glob(`store/**/*${sha256(shell).slice(-20)}*`).scan({ cwd: repo.data, absolute: true }),
  );
  chmodSync(stored, 0o600);
  writeFileSync(stored, list);
  const results = await Array.fromAsync(repo.inspect([`${path}.absent`, sha256(shell), path, sha256("other")]));
  expect(results).toMatchObject([
    { error: { code: "UNREADABLE" } },
    { error: { code: "CORRUPT_CONTENT" } },
    { coverage: { compared: 1, notIndexed: 1 }, notes: [expect.stringContaining("is damaged")] },
    { verdict: "unknown", notes: [expect.stringContaining("no record")] },
  ]);
  expect(results[3].signature).toBeUndefined();
  for (const roots of [path, `${path}.absent`, scratchFolder({ "a.pem": "-----BEGIN CERTIFICATE-----\nAAAA" })])
    expect(await rejection(inspect(path, { roots: [roots] }))).toMatchObject({ code: "BAD_CONFIG" });
  expect(await rejection(repo.similar("T1AB"))).toMatchObject({ code: "BAD_DIGEST" });
  expect(await rejection(inspect(path, { limit: 0 }))).toMatchObject({ code: "BAD_REQUEST" });
});

test("examine says what was patched, and puts a patched copy before other strangers", async () => {
  const { repo } = await withTools();
  const stranger = Buffer.concat([list.subarray(0, 4096), Buffer.alloc(9000, "stranger")]);
  const system = scratchFolder({ sh: patched(shell), ls: list, "notes.txt": "text", a: stranger, z: patched(list) });
  const lines = await Array.fromAsync(repo.examine(system, { baselines: ["acme:tools:1"] }));
  expect(lines.filter(({ finding }) => finding)).toMatchObject([
    {
      path: "/sh",
      finding: "modified",
      verdict: "unknown",
      reason: expect.stringContaining("8 bytes differ, at 0x5000"),
    },
    { path: "/z", verdict: "unknown", reason: expect.stringContaining("away from ls of acme:tools:1: 8 bytes differ") },
    { path: "/a", reason: expect.not.stringContaining("away from") },
  ]);
});

test("a program is renamed only if none of its names is the one in its version resource", () => {
  const flagged = (originalFileName, ...names) => renamedFrom({ originalFileName }, names);
  expect(flagged("Cmd.Exe.MUI", "cmd.exe")).toBeUndefined();
  expect(flagged("tool", "other.exe", "tool.exe")).toBeUndefined();
  expect(flagged("cmd.exe", "sethc.exe")).toBe("cmd.exe");
  expect(flagged("cmd.exe", "cmd.jpg")).toBe("cmd.exe");
});
