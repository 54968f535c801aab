import { expect, test } from "bun:test";
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { debOf } from "../../src/formats/unpack/testing/makers.ts";
import { testWith } from "../support/needs.ts";
import { commandLine, digestsOf, eventually, opened, run, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { password, RawClient, smbclient, startSamba } from "./smb-support.ts";
import { tomlFile } from "./support.ts";

const program = randomBytes(3_000_000);

async function product(toml = "") {
  const repo = await opened();
  await repo.add(scratchFolder({ "bin/editor": program, "Grüße.txt": "hello" }), { package: "acme:editor:2.1" });
  await repo.add(scratchFolder({ virus: "virus" }), { package: "evil:kit:1", verdict: "bad" });
  for (const role of ["lookup", "read", "submit"]) await repo.users.add({ name: role, role, password, smb: true });
  await repo.users.add({ name: "web", role: "submit", password });
  await repo.close();
  await run(["users", "add", "ann", "--role", "submit", "--password-stdin", "--smb", "--data", repo.data], {
    stdin: password,
  });
  const kg = commandLine(repo.data);
  const server = await kg.serve(["--smb-port", 0], { env: { KNOWNGOOD_SHARES: tomlFile(toml) } });
  const as = (user, commands, options) =>
    smbclient(server.smbPort, commands, { share: "knowngood", user: `${user}%${password}`, ...options });
  return { kg, server, as, jobs: async () => (await kg.ok("jobs", "list", "--json")).items };
}

testWith("smbclient", "dpkg-deb")("each dialect lists, downloads, opens by hash and drops a package", async () => {
  const { server, as, jobs } = await product();
  const ways = [
    ["SMB2_10", "sign"],
    ["SMB3_00", "sign"],
    ["SMB3_02", "encrypt"],
    ["SMB3_11", "sign"],
    ["SMB3_11", "encrypt"],
  ];
  for (const [dialect, protection] of ways) {
    const flags = ["-m", dialect, `--client-protection=${protection}`];
    const local = scratchFolder();
    const reading = `lcd ${local}; get by-hash/${digestsOf(program).md5} hashed; cd packages/acme/editor/2.1; ls; get bin/editor member`;
    expect(await as("read", reading, { flags })).toMatchObject({
      status: 0,
      output: expect.stringMatching(/Grüße\.txt +AR +5 /),
    });
    for (const name of ["hashed", "member"]) expect(sha256(readFileSync(join(local, name)))).toBe(sha256(program));

    const tool = randomBytes(1_500_000);
    const deb = debOf({ "usr/bin/tool": tool }, { compression: "none" });
    expect(await as("ann", `put ${deb} inbox/tool.deb`, { flags })).toMatchObject({ status: 0 });
    await eventually(async () => (await server.verdict(sha256(tool))) === "known");
    expect((await as("read", "recurse; cd packages; ls", { flags })).output).toMatch(/tool +AR +1500000 /);
  }
  expect((await jobs()).map(({ owner }) => owner)).toEqual(ways.map(() => "ann"));
});

testWith("smbclient")("roles and rules refuse", async () => {
  const { as, jobs } = await product(`[shares.office]
subtree = "packages"
access = "none"
rules = [{ domain = "OFFICE", protocol = "smb", access = "read" }]`);
  const refusal = async (...args) => /NT_STATUS_(\w+)/.exec((await as(...args)).output)?.[1];
  expect(await refusal("read", "put smb.conf inbox/a")).toBe("ACCESS_DENIED");
  expect(await refusal("submit", "put smb.conf packages/acme/editor/2.1/a")).toBe("ACCESS_DENIED");
  expect(await refusal("submit", "del packages/acme/editor/2.1/bin/editor")).toBe("ACCESS_DENIED");
  expect(await refusal("submit", `get by-hash/${sha256("virus")}`)).toBe("OBJECT_NAME_NOT_FOUND");
  expect(await refusal("lookup", "ls")).toBe("ACCESS_DENIED");
  expect(await refusal("web", "ls")).toBe("LOGON_FAILURE");
  expect(await refusal("read", "ls", { share: "office" })).toBe("ACCESS_DENIED");
  expect(await as("OFFICE\\read", "ls", { share: "office" })).toMatchObject({
    status: 0,
    output: expect.stringContaining("acme"),
  });
  expect(await jobs()).toEqual([]);
});

testWith("smbclient")("an upload that is cut off never becomes a job", async () => {
  const { server, as, jobs } = await product();
  const child = startSamba("smbclient", server.smbPort, ["-c", "put - inbox/cut"], { share: "knowngood" });
  child.stdin.write(randomBytes(20_000_000));
  await child.stdin.flush();
  await eventually(async () => /cut +A +[1-9]/.test((await as("ann", "ls inbox/*")).output));
  child.kill("SIGKILL");
  await eventually(async () => !(await as("ann", "ls inbox/*")).output.includes("cut"));
  expect(await jobs()).toEqual([]);
});

test("two users' own files of one name are not in each other's way", async () => {
  const { server } = await product(`smb.require_signing = false\nshares.home.homes = "${scratchFolder()}"`);
  for (const [share, path] of [
    ["knowngood", "inbox\\a"],
    ["home", "a"],
  ]) {
    for (const user of ["ann", "submit"]) {
      const client = await RawClient.on(server.smbPort, share, user);
      expect(await client.write(await client.open(path, { sharing: 0 }), user)).toBe("success");
    }
  }
});
