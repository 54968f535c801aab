import { expect, test } from "bun:test";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { sha256 } from "../../../../test/support/product.ts";
import { scratchFolder } from "../../../../test/support/scratch.ts";
import { ShareError } from "../vfs/types.ts";
import { PathTable } from "./path-table.ts";
import { nfsClient, noChanges, procedures } from "./testing/client.ts";
import { servedFolder, started } from "./testing/server.ts";

const deep = "é".repeat(100);
const paths = ["a", `${deep}/a`, `${deep}/${sha256("a")}`, `${deep}/${"AB".repeat(32)}`, `${deep}/${deep}`];

async function withHandles() {
  const server = await servedFolder(Object.fromEntries(paths.map((path) => [path, path])));
  const handles = [];
  for (const path of paths) {
    let handle = server.root;
    for (const name of path.split("/")) handle = await server.client.lookUp(handle, name);
    handles.push(handle);
  }
  return { ...server, handles };
}

test("handles of every form fit in 64 bytes and survive a restart", async () => {
  const { handles, host, stop } = await withHandles();
  await stop();
  const { client } = await started(host);
  expect(new Set(handles.map((handle) => handle[0])).size).toBe(4);
  expect(handles.filter((handle) => handle.length > 64)).toEqual([]);
  for (const [at, handle] of handles.entries()) expect((await client.read(handle)).text).toBe(paths[at]);
});

test("a changed, cut or extended handle is refused, and so is another server's", async () => {
  const { handles, client, host } = await withHandles();
  const forged = handles.flatMap((handle) => [
    ...[...handle].flatMap((byte, at) => [handle.with(at, byte ^ 1), handle.subarray(0, at)]),
    Buffer.concat([handle, Buffer.of(0)]),
  ]);
  for (const handle of forged)
    expect(await client.status("GETATTR", handle)).toBe(handle.length > 64 ? "RPC 4" : "BADHANDLE");
  const other = await started({ ...host, secret: Buffer.alloc(32, 8) });
  expect(await other.client.status("GETATTR", handles[0])).toBe("BADHANDLE");
});

test("with a damaged table, long handles are stale until they are looked up again", async () => {
  const { handles, host, stop, root } = await withHandles();
  await stop();
  writeFileSync(join(host.stateFolder, "nfs-handles.db"), "damaged".repeat(1000));
  const { client } = await started(host);
  expect(await client.status("GETATTR", handles[1])).toBe("STALE");
  expect(await client.lookUp(await client.lookUp(root, deep), "a")).toEqual(handles[1]);
  expect(await client.status("GETATTR", handles[1])).toBe("OK");
});

test("the table forgets its oldest paths", () => {
  const table = new PathTable(scratchFolder(), 2);
  for (const id of [1, 2, 2, 3]) table.add(Buffer.of(id), `${id}`);
  expect([1, 2, 3].map((id) => table.get(Buffer.of(id)))).toEqual([undefined, "2", "3"]);
  table.close();
});

test("a file has one handle in any case, which is stale once the file is gone", async () => {
  const { client, root, folder, handles } = await withHandles();
  expect(await client.lookUp(await client.mount("/S"), "A")).toEqual(handles[0]);
  rmSync(join(folder, "a"));
  expect([await client.status("GETATTR", handles[0]), await client.write(handles[0], 0, "x")]).toEqual([
    "STALE",
    "STALE",
  ]);
  expect(await client.status("LOOKUP", root, "a")).toBe("NOENT");
});

test("a true handle is worth nothing at an address that is not served, or no longer", async () => {
  const { client, root, host, port, handles } = await withHandles();
  const [file, top] = [handles[0], await client.mount("/")];
  await client.read(file, 0, 1);
  await client.write(file, 0, "a");
  const { mount, sharesFor } = host;
  let served = "127.0.0.1";
  host.sharesFor = async (visitor) => (visitor.address === served ? sharesFor(visitor) : []);
  host.mount = (visitor, name) =>
    visitor.address === served ? mount(visitor, name) : Promise.reject(new ShareError("DENIED", name));
  const argumentsOf = {
    SETATTR: [file, noChanges, 0],
    LOOKUP: [root, "a"],
    ACCESS: [file, 63],
    READ: [file, 0n, 1],
    WRITE: [file, 0n, 1, 0, "x"],
    CREATE: [root, "b", 0, noChanges],
    MKDIR: [root, "b", noChanges],
    REMOVE: [root, "a"],
    RMDIR: [root, deep],
    RENAME: [root, "a", root, "b"],
    COMMIT: [file, 0n, 0],
    READDIR: [top, 0n, 0n, 999],
    READDIRPLUS: [root, 0n, 0n, 999, 999],
  };
  async function expectRefused(caller) {
    for (const name of procedures.slice(1))
      expect([name, await caller.status(name, ...(argumentsOf[name] ?? [root]))]).toEqual([name, "ACCES"]);
    for (const path of ["/", "/s", "/missing"]) await expect(caller.mount(path)).rejects.toThrow("ACCES");
  }
  await expectRefused(await nfsClient(port, "127.0.0.2"));
  expect((await client.read(file)).text).toBe("a");
  served = "nobody";
  await expectRefused(client);
});
