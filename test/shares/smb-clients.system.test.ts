import { describe, expect, test } from "bun:test";
import { randomBytes } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Smb2 from "smb2";
import { bytesOf } from "../../src/network/smb/testing/support.ts";
import { testWith } from "../support/needs.ts";
import { eventually, finished, rejection, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { ownClient, password, smbclient, smbServer, startSamba } from "./smb-support.ts";

const content = randomBytes(3 * 1024 * 1024 + 17);
const withSmbclient = testWith("smbclient");

describe("smbclient", () => {
  const protections = [
    ...["SMB2_10", "SMB3_00", "SMB3_02", "SMB3_11"].map((dialect) => [dialect, "sign"]),
    ...["SMB3_00", "SMB3_02", "SMB3_11"].map((dialect) => [dialect, "encrypt"]),
    ...["HMAC-SHA256", "AES-128-CMAC"].map((name) => ["SMB3_11", "sign", `signing algorithms=${name}`]),
    ...["AES-128-CCM", "AES-256-CCM", "AES-256-GCM"].map((name) => [
      "SMB3_11",
      "encrypt",
      `encryption algorithms=${name}`,
    ]),
  ];
  for (const [dialect, protection, option] of protections) {
    withSmbclient(`copies both ways: ${dialect} ${protection} ${option ?? ""}`, async () => {
      const { port, folder } = await smbServer({ requireEncryption: protection === "encrypt" });
      const local = scratchFolder({ up: content });
      const flags = ["-m", dialect, `--option=client min protocol=${dialect}`, `--client-protection=${protection}`];
      if (option) flags.push(`--option=client smb3 ${option}`);
      expect(await smbclient(port, `lcd ${local}; put up; get up down`, { flags })).toMatchObject({ status: 0 });
      const copies = [join(folder, "up"), join(local, "down")].map((path) => sha256(readFileSync(path)));
      expect(copies).toEqual([sha256(content), sha256(content)]);
    });
  }

  withSmbclient("makes, finds, renames and deletes", async () => {
    const { port, folder } = await smbServer({ files: { "Größe 世界.txt": "12345", "b.log": "", "full/x": "x" } });
    const listed = await smbclient(port, "ls *.TXT; volume; allinfo b.log; showacls; ls b.log");
    expect(listed.output).toMatch(/Größe 世界\.txt +A +5 /);
    expect(listed.output).toContain("Volume: |files|");
    expect(listed.output).toContain("S-1-5-11");
    expect(listed.output).not.toContain("full");
    expect((await smbclient(port, "rmdir full")).output).toContain("NT_STATUS_DIRECTORY_NOT_EMPTY");
    expect((await smbclient(port, "rename b.log full/x")).output).toContain("NT_STATUS_OBJECT_NAME_COLLISION");
    await smbclient(port, "mkdir new; rename B.LOG new/c.log; rename new New; del *.txt; deltree full");
    expect(readdirSync(folder, { recursive: true }).sort()).toEqual(["New", "New/c.log"]);
  });

  withSmbclient("lists the shares that it may use, and is refused the rest", async () => {
    const folder = scratchFolder({ a: "a" });
    const many = Object.fromEntries(Array.from({ length: 200 }, (_, at) => [`share-${at}`, { folder }]));
    const { port } = await smbServer({
      shares: { ...many, docs: { folder, access: "read" }, secret: { folder, access: "none" } },
    });
    const { stdout } = await finished(startSamba("smbclient", port, ["-g", "-L", "127.0.0.1"]));
    expect(stdout.match(/(?<=^(Disk|IPC)\|)[^|]+/gm).sort()).toEqual(
      ["IPC$", "docs", "files", ...Object.keys(many)].sort(),
    );
    expect((await smbclient(port, "ls", { share: "secret" })).output).toContain("NT_STATUS_ACCESS_DENIED");
    expect((await smbclient(port, "ls", { share: "absent" })).output).toContain("NT_STATUS_BAD_NETWORK_NAME");
    const changes = await smbclient(port, "put smb.conf; del a; mkdir b; rename a c", { share: "docs" });
    expect(changes.output.match(/NT_STATUS_ACCESS_DENIED/g)).toHaveLength(4);
    expect(readdirSync(folder)).toEqual(["a"]);
  });

  withSmbclient("is moved up from an SMB1 negotiate, but gets neither SMB1 nor 2.0.2", async () => {
    const { port } = await smbServer();
    const upTo = (dialect) => smbclient(port, "ls", { flags: ["--option=client min protocol=NT1", "-m", dialect] });
    expect(await upTo("SMB3_11")).toMatchObject({ status: 0 });
    expect(await upTo("SMB2_10")).toMatchObject({ status: 0 });
    for (const dialect of ["NT1", "SMB2_02"]) {
      expect(await upTo(dialect)).toMatchObject({
        status: 1,
        output: expect.stringMatching(/No compatible protocol|negotiation failed/),
      });
    }
  });

  withSmbclient("cannot log in with a wrong password, NTLMv1 or no name", async () => {
    const { port, logged } = await smbServer();
    for (const options of [
      { user: "ann%wrong" },
      { user: "eve%wrong" },
      { flags: ["--option=client ntlmv2 auth=no"] },
      { user: "%" },
    ]) {
      expect(await smbclient(port, "ls", options)).toMatchObject({
        status: 1,
        output: expect.stringContaining("NT_STATUS_LOGON_FAILURE"),
      });
    }
    expect(logged.slice(2).map(({ reason }) => reason)).toEqual(["NTLMv1 is refused", "anonymous logins are refused"]);
  });

  withSmbclient("is refused where encryption is required and its dialect has none", async () => {
    const { port } = await smbServer({ requireEncryption: true });
    expect((await smbclient(port, "ls", { flags: ["-m", "SMB2_10"] })).output).toContain("NT_STATUS_ACCESS_DENIED");
  });

  withSmbclient("is told of changes", async () => {
    const { port, folder, logged } = await smbServer({ debug: true, files: { "watched/old": "" } });
    const child = startSamba("smbclient", port, ["-c", "notify watched"], { prefix: ["stdbuf", "-oL"] });
    await eventually(() => logged.some(({ command }) => command === "changeNotify"));
    await smbclient(port, "del watched/old");
    writeFileSync(join(folder, "watched/new"), "");
    let output = "";
    for await (const chunk of child.stdout) {
      output += Buffer.from(chunk);
      if (output.includes("new")) break;
    }
    expect(output).toMatch(/^0002 old\n(.*\n)*0001 new/);
  });

  withSmbclient("gets a folder of 100,000 entries whole", async () => {
    const { port, folder } = await smbServer();
    const names = Array.from({ length: 100_000 }, (_, at) => `entry-${at}`);
    await Bun.spawn(["xargs", "touch"], { cwd: folder, stdin: Buffer.from(names.join("\n")) }).exited;
    const { output } = await smbclient(port, "ls");
    expect(
      sha256(
        output
          .match(/entry-\d+/g)
          .sort()
          .join(),
      ),
    ).toBe(sha256(names.sort().join()));
  });
});

test("the smb2 package is refused, because it speaks NTLMv1", async () => {
  const { port, logged } = await smbServer({ requireSigning: false });
  const client = new Smb2({
    share: "\\\\127.0.0.1\\files",
    port,
    domain: "X",
    username: "ann",
    password,
    autoCloseTimeout: 0,
  });
  const error = await new Promise((resolve) => client.readdir("", resolve));
  client.socket.destroy();
  expect(error.code).toBe("STATUS_LOGON_FAILURE");
  expect(logged).toMatchObject([{ reason: "NTLMv1 is refused" }]);
});

describe("our own client", () => {
  test.each([
    ["2.1", false, { signing: "HMAC-SHA256" }],
    ["3.0", false, { signing: "AES-CMAC" }],
    ["3.0.2", true, { cipher: "AES-128-CCM" }],
    ["3.1.1", false, { signing: "AES-GMAC" }],
    ["3.1.1", true, { cipher: "AES-128-GCM" }],
  ])("gets the protection that the server demands: %s, encrypted %p", async (dialect, requireEncryption, expected) => {
    const { url } = await smbServer({ requireEncryption });
    const client = ownClient({ dialects: [dialect], requireSigning: false });
    expect(await client.connectionInfo(url("files"))).toEqual({ dialect, ...expected });
    await client.write(url("files/a"), content, { flush: true });
    expect(sha256(await bytesOf(client.read(url("files/a"))))).toBe(sha256(content));
  });

  test("works with folders, security descriptors and the share list", async () => {
    const { url } = await smbServer({ shares: { docs: { folder: scratchFolder({ a: "a" }), access: "read" } } });
    const client = ownClient();
    await client.mkdir(url("files/a/b"), { recursive: true });
    for (const name of ["x", "y"]) await client.write(url(`files/a/b/${name}`), Buffer.from(name));
    expect((await rejection(client.write(url("files/a/b/x"), content, { exclusive: true }))).code).toBe(
      "ALREADY_EXISTS",
    );
    await client.rename(url("files/a/b/x"), url("files/a/b/y"), { replace: true });
    expect(await Array.fromAsync(client.list(url("files/a/b")))).toMatchObject([{ name: "y", size: 1 }]);
    expect(`${await bytesOf(client.read(url("files/a/b/y")))}`).toBe("x");
    await client.delete(url("files/a/b/y"));
    expect((await rejection(client.stat(url("files/a/b/y")))).code).toBe("NOT_FOUND");
    expect((await client.freeSpace(url("files"))).free).toBeGreaterThan(0);
    expect((await client.security(url("docs/a"))).accessList).toMatchObject([{ type: "allow", mask: 0x1200a9 }]);
    expect((await client.listShares(url())).map(({ name }) => name)).toEqual(["files", "docs", "IPC$"]);
  });
});
