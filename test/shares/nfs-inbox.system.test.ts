import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { callOf, framed, newSize, nfsClient, nfsProgram } from "../../src/fronts/shares/nfs/testing/client.ts";
import { testWith } from "../support/needs.ts";
import { commandLine, eventually, opened, sha256 } from "../support/product.ts";
import { password, smbclient } from "./smb-support.ts";
import { fileWith, client as program } from "./support.ts";

const stable = 2;

async function connected(port) {
  const client = await nfsClient(port);
  const inbox = await client.mount("/knowngood/inbox");
  async function put(name, content, folder = inbox) {
    const file = await client.create(folder, name);
    expect(await client.write(file, 0, content, stable)).toBe("OK");
    return file;
  }
  return { client, inbox, put };
}

async function served(kg) {
  const server = await kg.serve(["--nfs-port", 0]);
  return { server, ...(await connected(server.nfsPort)) };
}

const jobCount = async (kg) => (await kg.ok("jobs", "list", "--json")).items.length;
const becomesKnown = (server, content) => eventually(async () => (await server.verdict(sha256(content))) === "known");
const halfAWrite = (file, at) => framed(callOf(nfsProgram, 7, file, BigInt(at), 4, stable, "more")).subarray(0, -2);
const keptFiles = (kg) =>
  readdirSync(join(kg.data, "shares/inbox"), { recursive: true }).filter((name) => name.includes(".data"));

const sequels = {
  "a hang-up": ({ client }) => client.hangUp(),
  "a reset": ({ client }) => client.socket.resetAndDestroy(),
  "a cut inside a write to another file": async ({ client, inbox }) =>
    client.socket.end(halfAWrite(await client.create(inbox, "other"), 0)),
  "a truncation": async ({ client }, file) => expect(await client.status("SETATTR", file, newSize(0), 0)).toBe("OK"),
  "a second create": async ({ client, inbox }) =>
    expect(await client.status("CREATE", inbox, "f", 0, newSize(0))).toBe("OK"),
  "a removal": async ({ client, inbox }) => expect(await client.status("REMOVE", inbox, "f")).toBe("OK"),
  async "a rename over it"({ client, inbox }) {
    await client.create(inbox, "other");
    expect(await client.status("RENAME", inbox, "other", inbox, "f")).toBe("OK");
  },
};

test("a stable write becomes one job, whatever follows it", async () => {
  const kg = commandLine();
  const server = await kg.serve(["--nfs-port", 0]);
  for (const [name, sequel] of Object.entries(sequels)) {
    const mount = await connected(server.nfsPort);
    await sequel(mount, await mount.put("f", name));
    await becomesKnown(server, name);
    const { client, inbox } = await connected(server.nfsPort);
    for (const leftover of ["f", "other"]) await client.status("REMOVE", inbox, leftover);
  }
  await server.stop();
  expect([await jobCount(kg), keptFiles(kg)]).toEqual([Object.keys(sequels).length, []]);
});

test.each([
  ["SIGTERM", 2],
  ["SIGKILL", 0],
])("what was acknowledged outlasts %s, and only what is whole becomes a job", async (signal, jobsAtTheEnd) => {
  const kg = commandLine();
  const first = await served(kg);
  await first.put("stable", "stable");
  const committed = await first.client.create(first.inbox, "committed");
  await first.client.write(committed, 0, "committed");
  await first.client.commit(committed);
  const unfinished = await first.put("unfinished", "head");
  await first.client.write(unfinished, 4, "tail");
  await first.client.write(await first.client.create(first.inbox, "unacknowledged"), 0, "unacknowledged");
  await first.client.status("MKDIR", first.inbox, "old", newSize(0));
  await first.put("late.part", "late", await first.client.lookUp(first.inbox, "old"));
  expect(await first.client.status("RENAME", first.inbox, "old", first.inbox, "new")).toBe("OK");
  await first.server.stop(signal);
  expect(await jobCount(kg)).toBe(jobsAtTheEnd);

  const { server, client, inbox } = await served(kg);
  for (const content of ["stable", "committed"]) await becomesKnown(server, content);
  expect(await jobCount(kg)).toBe(2);
  expect(await client.status("LOOKUP", inbox, "unacknowledged")).toBe("NOENT");
  expect([await client.write(unfinished, 4, "tail"), await client.commit(unfinished)]).toEqual(["OK", "OK"]);
  expect(await client.status("RENAME", await client.lookUp(inbox, "new"), "late.part", inbox, "late")).toBe("OK");
  await client.hangUp();
  for (const content of ["headtail", "late"]) await becomesKnown(server, content);
  await server.stop();
  expect([await jobCount(kg), keptFiles(kg)]).toEqual([4, []]);
});

test("a file that is known to lack a part is no job, after a crash either, until the part comes", async () => {
  const kg = commandLine();
  const first = await served(kg);
  const garbled = await first.put("garbled", "start");
  expect(await first.client.status("WRITE", garbled, 5n, 9, stable, "cd")).toBe("RPC 4");
  const cut = await first.put("cut", "head");
  first.client.socket.end(halfAWrite(cut, 4));
  await first.client.closed;
  await first.server.stop("SIGKILL");
  await (await served(kg)).server.stop();
  expect(await jobCount(kg)).toBe(0);

  const { server, client } = await served(kg);
  expect([await client.write(garbled, 5, "cd"), await client.write(cut, 4, "more", stable)]).toEqual(["STALE", "OK"]);
  await client.hangUp();
  await becomesKnown(server, "headmore");
  expect(await jobCount(kg)).toBe(1);
});

test("a name can be used again after a write to it failed", async () => {
  const { server, client, put } = await served(commandLine());
  expect(await client.status("WRITE", await put("f", "start"), 5n, 9, stable, "cd")).toBe("RPC 4");
  await put("f", "again");
  await client.hangUp();
  await becomesKnown(server, "again");
  expect(await server.verdict(sha256("start"))).toBe("unknown");
});

testWith("smbclient", "curl")("Finder's own files make no job over NFS, SMB or FTP", async () => {
  const repo = await opened();
  await repo.users.add({ name: "cora", role: "curate", password, smb: true });
  await repo.close();
  const kg = commandLine(repo.data);
  const server = await kg.serve(["--nfs-port", 0, "--smb-port", 0, "--ftp-port", 0]);
  const { client, put } = await connected(server.nfsPort);
  await put("._nfs", "notes");
  await client.hangUp();
  const source = fileWith("notes", "notes");
  const commands = `put ${source} inbox/a.part; rename inbox/a.part inbox/._smb`;
  const overSmb = await smbclient(server.smbPort, commands, { share: "knowngood", user: `cora%${password}` });
  const target = `ftp://127.0.0.1:${server.ftpPort}/knowngood/inbox/.DS_Store`;
  const overFtp = await program("curl", "-u", `cora:${password}`, "-T", source, target);
  const { log } = await server.stop();
  const passedOver = [...log.matchAll(/did not become a job.*"path":"(.*?)"/g)].map((match) => match[1]);
  expect([overSmb.status, overFtp.status, await jobCount(kg)]).toEqual([0, 0, 0]);
  expect(passedOver).toEqual(["._nfs", "._smb", ".DS_Store"]);
});
