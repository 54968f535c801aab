import { expect } from "bun:test";
import { cpSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { withReparsePoints } from "../../src/network/smb/testing/reparse-points.ts";
import { startSamba } from "../../src/network/smb/testing/samba.ts";
import { sambaTest, sharedSamba } from "../../src/network/smb/testing/support.ts";
import { commandLine, digestsOf, run, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";

const samba = sharedSamba();

async function shared(name) {
  const server = await samba();
  const files = {
    "a.txt": "a",
    "dir/größe 100%.bin": Buffer.alloc(3_000_000, "x"),
    "dir/empty": "",
    "dir.txt": "beside",
  };
  const folder = join(server.folder, name);
  cpSync(scratchFolder(files), folder, { recursive: true });
  Bun.spawnSync(["tar", "czf", "inner.tar.gz", "-C", scratchFolder({ member: "member" }), "member"], { cwd: folder });
  Bun.spawnSync(["chmod", "-R", "a+rX", folder]);
  return { server, folder, url: server.url(name) };
}

const withoutPaths = ({ items }) => items.map(({ path, ...rest }) => rest);

sambaTest("hash gives on a share what it gives on the disk, and never shows the password", async () => {
  const { server, folder, url } = await shared("hashed");
  const remote = await run(["hash", url, "--json"]);
  expect(withoutPaths(remote)).toEqual(withoutPaths(await run(["hash", folder, "--json"])));
  expect(remote.items).toHaveLength(5);
  expect(remote.stdout + remote.stderr).not.toContain(encodeURIComponent(server.password));
});

sambaTest("add unpacks what is on a share and records each file's owner; check and audit read it too", async () => {
  const { server, folder, url } = await shared("added");
  const kg = commandLine();
  const key = await kg.key("read");
  await kg.ok("add", url, "--package", "acme:shared:1");
  expect(await kg.verdicts(sha256("a"), sha256("member"))).toEqual(["good", "good"]);
  expect((await kg.ok("get", sha256("beside"))).stdout).toBe("beside");

  const http = await kg.serve();
  const { metadata } = await http.json(`/v1/files/${sha256("a")}`, { key });
  expect(server.ask("rpcclient", `lookupsids ${metadata.ownerSid}`)).toContain(metadata.owner);
  const details = await http.json("/v1/packages/acme:shared:1");
  expect(details.metadata.sourceUri).toStartWith("smb://");
  expect(JSON.stringify(details)).not.toContain(encodeURIComponent(server.password));

  writeFileSync(join(folder, "a.txt"), "changed");
  rmSync(join(folder, "dir.txt"));
  const audit = await kg("check", url, "--package", "acme:shared:1", "--json");
  expect(
    audit.items
      .filter((item) => item.audit !== "matched")
      .map((item) => [item.path.split("/").at(-1), item.audit, item.verdict]),
  ).toEqual([
    ["a.txt", "modified", "unknown"],
    ["dir.txt", "missing", "good"],
  ]);
  expect(audit.stdout).not.toContain(encodeURIComponent(server.password));
});

sambaTest(
  "one shared file becomes a source, also through a server, with the password from the environment",
  async () => {
    const { server, url } = await shared("single");
    const kg = commandLine();
    const key = await kg.key("curate");
    const http = await kg.serve();
    const file = `${url.replace(`:${encodeURIComponent(server.password)}@`, "@")}/inner.tar.gz`;
    const added = await run(["add", file, "--server", http.url, "--key", key], {
      env: { KNOWNGOOD_SMB_PASSWORD: server.password },
    });
    expect(added.status).toBe(0);
    expect((await http.json(`/v1/files/${digestsOf("member").md5}/sources`)).items.map(({ uri }) => uri)).toEqual([
      file.replace(`${server.user}@`, ""),
    ]);
  },
);

sambaTest("a wrong password and a missing path are errors that say so", async () => {
  const { server, url } = await shared("refused");
  const wrong = url.replace(encodeURIComponent(server.password), "not-the-password");
  const { items, status, stdout } = await (await commandLine().created())(
    "check",
    wrong,
    `${url}/gone`,
    `${url}/a.txt`,
    "--json",
  );
  expect(items.map((item) => item.verdict ?? item.error.code)).toEqual(["UNREADABLE", "UNREADABLE", "unknown"]);
  expect(items[0].error.message).toMatch(/password/);
  expect(stdout).not.toContain("not-the-password");
  expect(status).toBe(2);
});

const outcomes = ({ items }) =>
  Object.fromEntries(items.map((item) => [item.path.split("/data/")[1], item.verdict ?? item.error.message]));

async function knowingGoodAndBad() {
  const kg = commandLine();
  await kg.ok("add", scratchFolder({ a: "fine" }));
  await kg.ok("add", scratchFolder({ a: "virus" }), "--verdict", "bad");
  return kg;
}

sambaTest("a DFS link is an error, inside the walk and as its root", async () => {
  await using server = await startSamba({ share: { "msdfs root": "yes" } });
  writeFileSync(join(server.folder, "a"), "fine");
  symlinkSync("msdfs:127.0.0.1\\elsewhere", join(server.folder, "link"));
  const kg = await knowingGoodAndBad();
  const dfs = expect.stringContaining("DFS");
  const walked = await kg("check", server.url(), "--json");
  expect([outcomes(walked), walked.status]).toEqual([{ a: "good", link: dfs }, 2]);
  for (const root of [server.url("link"), server.url("link", "below")]) {
    const { items, status } = await kg("check", root, "--json");
    expect([items.map(({ error }) => error), status]).toEqual([[{ code: "UNREADABLE", message: dfs }], 2]);
  }
});

sambaTest("deduplicated files are read, and only links are left out", async () => {
  const files = { dedup: "virus", "cloud/inner": "fine", untagged: "fine", symlink: "x", "junction/inner": "x" };
  const tags = { dedup: 0x80000013, cloud: 0x9000001a, untagged: 0, symlink: 0xa000000c, junction: 0xa0000003 };
  await using share = await withReparsePoints(files, tags);
  const kg = await knowingGoodAndBad();
  const walked = await kg("check", share.url(), "--json");
  expect([outcomes(walked), walked.status]).toEqual([{ dedup: "bad", "cloud/inner": "good", untagged: "good" }, 1]);
  const { stdout, stderr } = await kg("check", share.url());
  expect(stdout + stderr).toMatch(/2 (symbolic )?links/);
  expect(outcomes(await kg("check", share.url("dedup"), share.url("symlink"), "--json"))).toEqual({
    dedup: "bad",
    symlink: expect.stringContaining("is a link"),
  });
});

sambaTest("a reparse point that cannot be read is an error", async () => {
  const files = { file: "fine", "folder/inner": "fine", surrogate: "fine", "dfs/inner": "fine" };
  const tags = { file: 0x1234, folder: 0x1234, surrogate: 0x20001234, dfs: 0x8000000a };
  await using share = await withReparsePoints(files, tags, { unhandledTag: 0x1234 });
  const kg = await knowingGoodAndBad();
  const walked = await kg("check", share.url(), "--json");
  expect(outcomes(walked)).toEqual({
    file: expect.stringContaining("cannot resolve"),
    folder: expect.stringContaining("cannot resolve"),
    surrogate: expect.stringContaining("tag 0x20001234"),
    dfs: expect.stringContaining("DFS"),
  });
  const root = await kg("check", share.url("dfs"), "--json");
  expect([outcomes(root), root.status, walked.status]).toEqual([{ dfs: expect.stringContaining("DFS") }, 2, 2]);
});
