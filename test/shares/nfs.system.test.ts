import { expect } from "bun:test";
import { randomBytes } from "node:crypto";
import { chmodSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { debOf } from "../../src/formats/unpack/testing/makers.ts";
import { libnfs, nfsClient } from "../../src/fronts/shares/nfs/testing/client.ts";
import { testWith } from "../support/needs.ts";
import { commandLine, digestsOf, eventually, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";

const testWithTools = testWith("nfs-ls", "nfs-cat", "nfs-cp", "dpkg-deb");
const program = randomBytes(2_500_000);
const editor = "/knowngood/packages/acme/editor/2.1";
const sourceOf = (content) => join(scratchFolder({ content }), "content");

async function withEditor() {
  const kg = commandLine();
  await kg.ok("add", scratchFolder({ "bin/editor": program, "readme.txt": "hello" }), "--package", "acme:editor:2.1");
  return kg;
}

async function served(kg, config = "", flags = []) {
  const server = await kg.serve(["--nfs-port", 0, "--shares", sourceOf(config), ...flags]);
  return { ...server, tool: libnfs(server.nfsPort), client: await nfsClient(server.nfsPort) };
}

const refused = (reason) => ({ status: 10, stderr: expect.stringContaining(reason) });

testWithTools("a package is listed, and a member is read by path and by every digest", async () => {
  const { tool } = await served(await withEditor());
  expect(await tool.names("/")).toEqual(["knowngood"]);
  expect(await tool.names(editor)).toEqual(["bin", "readme.txt"]);
  expect(await tool.names("/knowngood/by-hash")).toEqual([]);
  const copy = join(scratchFolder(), "copy");
  expect((await tool("nfs-cp", `nfs:${editor}/bin/editor`, copy)).status).toBe(0);
  expect(sha256(readFileSync(copy))).toBe(sha256(program));
  for (const digest of Object.values(digestsOf(program)))
    expect(sha256((await tool("nfs-cat", `nfs:/knowngood/by-hash/${digest}`)).bytes)).toBe(sha256(program));
  expect(await tool("nfs-cat", `nfs:/knowngood/by-hash/${sha256("other")}`)).toMatchObject(refused("NOENT"));
});

testWithTools("a .deb in the inbox becomes a package, and a cut-off one becomes nothing", async () => {
  const kg = commandLine();
  const server = await served(kg);
  const { tool, client } = server;
  const deb = debOf({ "usr/bin/hello": "hello program" });
  const inbox = await client.mount("/knowngood/inbox");
  const file = await client.create(inbox, "hello.deb");
  const bytes = readFileSync(deb);
  await client.write(file, 0, bytes.subarray(0, 100));
  await client.write(file, 100, bytes.subarray(100, 200));
  await client.hangUp();
  expect(await (await nfsClient(server.nfsPort)).write(file, 200, bytes.subarray(200))).toBe("STALE");
  expect(await tool.names("/knowngood/inbox")).toEqual([]);

  expect((await tool("nfs-cp", deb, "nfs:/knowngood/inbox/hello.deb")).status).toBe(0);
  const [{ name }] = await eventually(() => server.json("/v1/packages").then(({ items }) => items.length > 0 && items));
  expect(name).toContain(":hello:2.10-3");
  await eventually(async () => (await server.verdict(sha256("hello program"))) === "known");
  expect((await tool("nfs-cat", `nfs:/knowngood/by-hash/${sha256("hello program")}`)).stdout).toBe("hello program");
  expect((await kg.ok("jobs", "list", "--json")).items).toHaveLength(1);
});

testWithTools("what the rules deny is refused", async () => {
  const kg = await withEditor();
  await kg.ok("add", scratchFolder({ virus: "virus" }), "--verdict", "bad");
  const folder = scratchFolder({ a: "a" });
  const { tool, client, nfsPort } = await served(
    kg,
    `[shares.closed]\nfolder = "${folder}"\nrules = [{ protocol = ["nfs"], access = "none" }]
     [shares.lab]\nfolder = "${folder}"\naccess = "none"
     rules = [{ address = ["127.0.0.2"], access = "write" }, { address = ["127.0.0.1"], access = "read" }]`,
  );
  expect(await tool.names("/")).toEqual(["knowngood", "lab"]);
  await expect(tool.names("/closed")).rejects.toThrow("ACCES");
  expect(await tool("nfs-cat", "nfs:/closed/a")).toMatchObject(refused("ACCES"));
  expect(await tool("nfs-cat", `nfs:/knowngood/by-hash/${sha256("virus")}`)).toMatchObject(refused("NOENT"));
  for (const target of ["/lab/new", `${editor}/new`, "/knowngood/new"])
    expect(await tool("nfs-cp", sourceOf("x"), `nfs:${target}`)).toMatchObject(refused("ACCES"));
  expect(readdirSync(folder)).toEqual(["a"]);
  const file = await client.lookUp(await client.mount("/lab"), "a");
  const [writer, stranger] = [await nfsClient(nfsPort, "127.0.0.2"), await nfsClient(nfsPort, "127.0.0.3")];
  expect([await writer.write(file, 0, "b"), await client.write(file, 0, "c")]).toEqual(["OK", "ACCES"]);
  await expect(stranger.read(file)).rejects.toThrow("ACCES");
  expect((await client.read(file)).text).toBe("b");
});

testWithTools("handles outlast kill -9, but not a bad verdict, and mean nothing to another repository", async () => {
  const kg = await withEditor();
  const first = await served(kg);
  const handles = [
    await first.client.lookUp(await first.client.mount(editor), "readme.txt"),
    await first.client.lookUp(await first.client.mount("/knowngood/by-hash"), sha256("hello")),
  ];
  await first.stop("SIGKILL");
  const { client, tool } = await served(kg, "", ["--readonly"]);
  for (const handle of handles) expect((await client.read(handle)).text).toBe("hello");
  expect(await tool("nfs-cp", sourceOf("x"), "nfs:/knowngood/inbox/x")).toMatchObject(refused("ACCES"));
  expect(await (await served(commandLine())).client.status("GETATTR", handles[1])).toBe("BADHANDLE");
  await kg.ok("tag", sha256("hello"), "--add", "infected");
  for (const handle of handles) await eventually(async () => (await client.status("READ", handle, 0n, 9)) === "STALE");
});

testWithTools("damaged content fails the copy", async () => {
  const kg = await withEditor();
  const stored = join(kg.data, "store", sha256(program).slice(0, 2), sha256(program).slice(2));
  chmodSync(stored, 0o644);
  writeFileSync(stored, program.with(5, program[5] ^ 1));
  const server = await served(kg, "nfs.debug = true");
  const { status, bytes } = await server.tool("nfs-cat", `nfs:${editor}/bin/editor`);
  expect([status, bytes.length < program.length]).toEqual([10, true]);
  const { log } = await server.stop();
  expect(log).toMatch(/"procedure":"MNT".*"status":"OK"/);
  expect(log).toMatch(/"procedure":"READ".*"status":"IO"/);
});

testWithTools("a local folder of 100,000 files lists completely", async () => {
  const folder = scratchFolder();
  const names = Array.from({ length: 100_000 }, (_, at) => `${at}`.padStart(5, "0"));
  expect(Bun.spawnSync(["xargs", "touch"], { cwd: folder, stdin: Buffer.from(names.join("\n")) }).exitCode).toBe(0);
  const { tool } = await served(commandLine(), `shares.many.folder = "${folder}"`);
  expect(sha256((await tool.names("/many")).join())).toBe(sha256(names.join()));
});
