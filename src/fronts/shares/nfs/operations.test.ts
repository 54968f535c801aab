import { expect, test } from "bun:test";
import { readdirSync, readFileSync, renameSync, statSync } from "node:fs";
import { join } from "node:path";
import { testWith } from "../../../../test/support/needs.ts";
import { ShareError } from "../vfs/types.ts";
import { newSize, noChanges } from "./testing/client.ts";
import { servedFolder } from "./testing/server.ts";

testWith("nfs-ls", "nfs-cat")("the root and any folder below it can be mounted", async () => {
  const big = "0123456789".repeat(300_000);
  const { tool } = await servedFolder({ "one/two/naïve 名.txt": big });
  expect(await tool.names("/")).toEqual(["fixed", "other", "s"]);
  expect(await tool.names("/s/one/two")).toEqual(["naïve 名.txt"]);
  expect((await tool("nfs-cat", "nfs:/fixed/one/two/naïve 名.txt")).stdout === big).toBe(true);
  expect((await tool("nfs-ls", "-s", "nfs:/s")).stdout).toMatch(/[1-9]\d* bytes free/);
});

test("files and folders are made, changed, renamed and removed", async () => {
  const { client, root, folder } = await servedFolder({ a: "abcdef" });
  const file = await client.lookUp(root, "a");
  expect(await client.read(file, 1, 2)).toEqual({ text: "bc", isAtEnd: false });
  expect(await client.read(file, 4, 2)).toEqual({ text: "ef", isAtEnd: true });
  expect(await client.read(file, 2 ** 60)).toEqual({ text: "", isAtEnd: true });
  expect(await client.status("SETATTR", file, [0, 0, 0, 1, 3n, 0, 2, 1_000_000, 0], 0)).toBe("OK");
  expect(statSync(join(folder, "a"))).toMatchObject({ size: 3, mtimeMs: 1e9 });
  expect(await client.status("SETATTR", file, newSize(0), 1, 5, 5)).toBe("NOT_SYNC");
  expect(await client.status("MKDIR", root, "sub", noChanges)).toBe("OK");
  expect(await client.status("RENAME", root, "a", await client.lookUp(root, "sub"), "b")).toBe("OK");
  expect(readFileSync(join(folder, "sub/b"), "utf8")).toBe("abc");
  expect(await client.status("REMOVE", await client.mount("/s/sub"), "b")).toBe("OK");
  expect(await client.status("RMDIR", root, "sub")).toBe("OK");
  expect(readdirSync(folder)).toEqual([]);
});

test("an exclusive create may be repeated only with its own verifier", async () => {
  const { client, root } = await servedFolder();
  const create = (verifier) => client.status("CREATE", root, "a", 2, verifier);
  expect([await create(1n), await create(1n), await create(2n)]).toEqual(["OK", "OK", "EXIST"]);
});

test("a file that is replaced between two reads is read anew", async () => {
  const { client, root, folder } = await servedFolder({ a: "old old", b: "new new new" });
  const file = await client.lookUp(root, "a");
  expect((await client.read(file, 0, 3)).text).toBe("old");
  renameSync(join(folder, "b"), join(folder, "a"));
  expect((await client.read(file, 4, 3)).text).toBe("new");
});

test("each refusal has its status, and changes nothing", async () => {
  const { client, root, folder } = await servedFolder({ a: "a", "sub/b": "b" });
  const [top, fixed, other] = [await client.mount("/"), await client.mount("/fixed"), await client.mount("/other")];
  const [file, fixedFile] = [await client.lookUp(root, "a"), await client.lookUp(fixed, "a")];
  for (const [expected, name, ...args] of [
    ["INVAL", "LOOKUP", root, "sub/b"],
    ["INVAL", "LOOKUP", root, "a\0"],
    ["INVAL", "LOOKUP", root, Buffer.of(0xff)],
    ["INVAL", "CREATE", root, "..", 0, noChanges],
    ["INVAL", "RENAME", root, "a", root, "../a"],
    ["NAMETOOLONG", "MKDIR", root, "x".repeat(256), noChanges],
    ["NOTDIR", "LOOKUP", file, "a"],
    ["NOTDIR", "RMDIR", root, "a"],
    ["ISDIR", "REMOVE", root, "sub"],
    ["ISDIR", "READ", root, 0n, 1],
    ["NOTEMPTY", "RMDIR", root, "sub"],
    ["EXIST", "CREATE", root, "a", 1, newSize(0)],
    ["XDEV", "RENAME", root, "a", other, "a"],
    ["FBIG", "WRITE", file, 2n ** 63n, 1, 0, "x"],
    ["NOTSUPP", "SYMLINK", root, "link", noChanges, "a"],
    ["ACCES", "MKDIR", top, "new", noChanges],
    ["ACCES", "RMDIR", top, "other"],
    ["ACCES", "CREATE", fixed, "new", 0, noChanges],
    ["ACCES", "WRITE", fixedFile, 0n, 1, 0, "x"],
    ["ACCES", "SETATTR", fixedFile, newSize(0), 0],
    ["ACCES", "REMOVE", fixed, "a"],
  ])
    expect([name, await client.status(name, ...args)]).toEqual([name, expected]);
  expect([readdirSync(folder).sort(), readFileSync(join(folder, "a"), "utf8")]).toEqual([["a", "sub"], "a"]);
  const rights = async (handle) => (await client.nfs("ACCESS", handle, 63)).body.readUInt32BE(88);
  expect([await rights(root), await rights(file), await rights(fixed), await rights(fixedFile)]).toEqual([
    31, 13, 3, 1,
  ]);
  expect(await client.lookUp(await client.lookUp(root, ".."), "..")).toEqual(top);
  expect(await client.mount("/s/../../..")).toEqual(top);
  await expect(client.mount("/s/a")).rejects.toThrow("NOTDIR");
});

test("an outage is an error, never a missing file", async () => {
  const { client, root, driver, logged } = await servedFolder({ a: "a" });
  const file = await client.lookUp(root, "a");
  driver.stat = () => Promise.reject(new ShareError("IO", "the catalog is away"));
  expect([await client.status("LOOKUP", root, "a"), await client.status("READ", file, 0n, 1)]).toEqual(["IO", "IO"]);
  expect(logged[0]).toMatchObject({ level: "error", procedure: "LOOKUP", cause: "the catalog is away" });
});
