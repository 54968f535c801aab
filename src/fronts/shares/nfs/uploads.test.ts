import { expect, test } from "bun:test";
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { testWith } from "../../../../test/support/needs.ts";
import { eventually } from "../../../../test/support/product.ts";
import { scratchFolder } from "../../../../test/support/scratch.ts";
import { ShareError } from "../vfs/types.ts";
import { limits } from "./limits.ts";
import { callOf, framed, newSize, nfsProgram } from "./testing/client.ts";
import { servedFolder } from "./testing/server.ts";

const content = randomBytes(3_000_001);
const source = () => join(scratchFolder({ a: content }), "a");
const ending = (server) => eventually(() => server.endings.length > 0 && server.endings);

testWith("nfs-cp")("nfs-cp ends with COMMIT and a hang-up, which closes the file", async () => {
  const server = await servedFolder({}, { debug: true });
  expect((await server.tool("nfs-cp", source(), "nfs:/s/a")).status).toBe(0);
  expect(await ending(server)).toEqual(["close a"]);
  expect(readFileSync(join(server.folder, "a")).equals(content)).toBe(true);
  const calls = server.logged.flatMap(({ procedure }) => procedure ?? []);
  expect(calls.slice(calls.indexOf("WRITE"))).toEqual(["WRITE", "WRITE", "WRITE", "COMMIT"]);
});

testWith("nfs-cp")("an nfs-cp that is killed halfway is abandoned", async () => {
  const server = await servedFolder();
  const child = server.tool.start("nfs-cp", source(), "nfs:/s/a");
  server.hooks.beforeWrite = async (position) => {
    if (position === 0) return;
    child.kill("SIGKILL");
    await child.exited;
  };
  expect(await ending(server)).toEqual(["abandon a"]);
});

testWith("nfs-cp")("an nfs-cp whose write failed is abandoned, although it commits", async () => {
  const server = await servedFolder({}, { debug: true });
  server.hooks.beforeWrite = (position) => position > 0 && Promise.reject(new ShareError("NO_SPACE", "full"));
  expect((await server.tool("nfs-cp", source(), "nfs:/s/a")).status).not.toBe(0);
  expect(await ending(server)).toEqual(["abandon a"]);
  expect(server.logged).toContainEqual(expect.objectContaining({ procedure: "COMMIT", status: "OK" }));
});

const steps = {
  head: (client, file) => client.write(file, 0, "ab"),
  tail: (client, file) => client.write(file, 2, "cd"),
  stable: (client, file) => client.write(file, 0, "ab", 2),
  commit: (client, file) => client.commit(file),
  reserve: (client, file) => client.nfs("SETATTR", file, newSize(4), 0),
  garbled: (client, file) => client.nfs("WRITE", file, 2n, 9, 0, "cd"),
  half: (client, file) => client.socket.write(framed(callOf(nfsProgram, 7, file, 2n, 2, 0, "cd")).subarray(0, -4)),
  unmount: (client) => client.unmount("/s"),
};

test.each([
  ["tail head commit", "close"],
  ["head commit tail commit", "close"],
  ["reserve head tail commit", "close"],
  ["stable", "close"],
  ["stable unmount", "close"],
  ["commit", "abandon"],
  ["head tail", "abandon"],
  ["head commit tail", "abandon"],
  ["head unmount", "abandon"],
  ["tail commit", "abandon"],
  ["reserve head commit", "abandon"],
  ["head garbled commit", "abandon"],
  ["head commit half", "abandon"],
  ["stable half", "abandon"],
])("%s, then a hang-up: %s", async (script, expected) => {
  const server = await servedFolder();
  const file = await server.client.create(server.root, "a");
  for (const step of script.split(" ")) await steps[step](server.client, file);
  expect(server.endings).toEqual([]);
  await server.client.hangUp();
  expect(await ending(server)).toEqual([`${expected} a`]);
});

test("on a connection that stays, only a committed file settles", async () => {
  const server = await servedFolder({}, { settleSeconds: 0.2 });
  const { client, root } = server;
  await client.write(await client.create(root, "open"), 0, "ab");
  await client.write(await client.create(root, "done"), 0, "ab", 2);
  expect(await ending(server)).toEqual(["close done"]);
});

test("a stopping server closes what is whole, and names what is not", async () => {
  const { client, root, stop, endings, logged } = await servedFolder();
  await client.write(await client.create(root, "whole"), 0, "ab", 2);
  await client.write(await client.create(root, "open"), 0, "ab");
  await stop();
  expect(endings).toEqual(["close whole", "abandon open"]);
  expect(logged).toMatchObject([{ event: "nfs upload not complete", path: "s/open" }]);
});

test("an upload follows a rename, and ends with a removal", async () => {
  const { client, root, endings } = await servedFolder();
  for (const name of ["part", "gone"]) await client.write(await client.create(root, name), 0, "ab");
  expect(await client.status("RENAME", root, "part", root, "whole")).toBe("OK");
  expect(await client.status("REMOVE", root, "gone")).toBe("OK");
  await client.commit(await client.lookUp(root, "whole"));
  await client.hangUp();
  expect(endings).toEqual(["abandon gone", "close part"]);
});

test("past the limit of open files, the one that waited longest is let go", async () => {
  const { client, root, endings } = await servedFolder();
  await client.write(await client.create(root, "first"), 0, "ab", 2);
  for (let at = 0; at <= limits.uploadsPerAddress; at++) await client.create(root, `${at}`);
  expect(endings).toEqual(["close first", "abandon 0"]);
});
