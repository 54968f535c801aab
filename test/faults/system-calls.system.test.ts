import { expect } from "bun:test";
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { restore } from "../../src/index.ts";
import { testWith } from "../support/needs.ts";
import { newDataFolder, opened, run, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { expectBytes, expectSound, folderOf } from "../upkeep/support.ts";

// Real failures of the real drivers, SQLite included. strace counts the calls of each thread apart.

const large = Buffer.alloc(3_000_000, "large");
const added = ["new", large];
const folder = folderOf(added);
const everyCall = process.env.KNOWNGOOD_TEST_EVERY_CALL !== undefined;

async function prepared() {
  const repo = await opened({ threads: 1 });
  await repo.add(folderOf(["kept", "also kept"]));
  await repo.add(folderOf(["dropped"]), { package: "a:dropped:1" });
  await repo.remove("a:dropped:1");
  await repo.close();
  return repo.data;
}

/** Runs the command on a copy of the data folder, and checks what it left. */
async function tryUnder(prefix, args, original, tries = 3) {
  const [data, backup] = [newDataFolder(), scratchFolder()];
  cpSync(original, data, { recursive: true });
  const result = await run([...args, ...(args[0] === "backup" ? [backup] : []), "--data", data, "--threads", 1], {
    prefix,
  });
  // strace itself now and then loses a thread of a process that is exiting, and then hides its status.
  if (/^strace: ptrace\(/m.test(result.stderr) && tries > 1) return tryUnder(prefix, args, original, tries - 1);
  expect([0, 2], result.stderr).toContain(result.status);
  if (result.status === 2) expect(result.stderr).toMatch(/\[(DISK_FULL|STORE_UNAVAILABLE|CATALOG_UNAVAILABLE)\]\n$/);
  await using repo = await opened({ data, threads: 1 });
  await expectSound(repo, ["kept", "also kept"]);
  const verdicts = await repo.verdicts(added.map(sha256));
  expect(verdicts[1]).toBe(verdicts[0]);
  if (args[0] === "add" && (result.status === 0 || verdicts[0] === "good")) await expectBytes(repo, added);
  if (args[0] === "backup") {
    if (result.status !== 0) await repo.backup(backup);
    expect(await restore(backup, { data: newDataFolder() })).toMatchObject({ files: 3, failed: 0 });
  }
  return result;
}

const relayout = ["relayout", "--algorithm", "sha1"];
const cases = [
  [["add", folder], "pwrite64", "ENOSPC", [2, 12]],
  [["add", folder], "fsync", "EIO", [1, 3]],
  [["add", folder], "rename,renameat,renameat2", "EIO", [2]],
  [["gc"], "unlink,unlinkat", "EIO", [1]],
  [relayout, "link,linkat", "ENOSPC", [2]],
  [relayout, "unlink,unlinkat", "EIO", [4]],
  [relayout, "fsync", "EIO", [2]],
  [["backup"], "rename,renameat,renameat2", "EIO", [1]],
  [["backup"], "fsync", "EIO", [1]],
];

for (const [args, calls, error, some] of cases) {
  testWith("strace")(`${args[0]} loses nothing when ${calls.split(",")[0]} fails with ${error}`, async () => {
    const [original, trace] = [await prepared(), join(scratchFolder(), "trace")];
    let injected = 0;
    for (const when of everyCall ? Array.from({ length: 500 }, (_, at) => at + 1) : some) {
      const prefix = [
        "strace",
        "-f",
        "--seccomp-bpf",
        "-o",
        trace,
        "-e",
        `trace=${calls}`,
        "-e",
        `inject=${calls}:error=${error}:when=${when}`,
      ];
      await tryUnder(prefix, args, original);
      if (!readFileSync(trace, "utf8").includes("(INJECTED)")) break;
      injected++;
    }
    expect(injected).toBeGreaterThan(0);
  });
}

testWith("bash")("a write that the kernel cuts short is an error, and no part of the file is kept", async () => {
  const prefix = ["bash", "-c", `trap '' XFSZ; ulimit -f 2900; exec "$@"`, "bash"];
  expect((await tryUnder(prefix, ["add", folder], await prepared())).status).toBe(2);
});
