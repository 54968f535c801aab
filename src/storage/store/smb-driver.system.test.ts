import { afterEach, expect, test } from "bun:test";
import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { SmbClient, SmbError } from "../../network/smb/index.ts";
import { startRelay } from "../../network/smb/testing/relay.ts";
import { startSamba } from "../../network/smb/testing/samba.ts";
import { bytesOf, failureOf, sambaTest, sharedSamba } from "../../network/smb/testing/support.ts";
import { fsDriver } from "./fs-driver.ts";
import { smbDriver } from "./smb-driver.ts";

const server = sharedSamba({ maxFileBytes: 4 * 2 ** 20 });
const content = randomBytes(1_500_000);
const drivers = [];

function driverOn(...urls) {
  drivers.push(smbDriver({ urls, retries: 1, retryDelayMs: 1 }));
  return drivers.at(-1);
}

afterEach(() => Promise.all(drivers.splice(0).map((driver) => driver.dispose())));

sambaTest("lays content out as the local driver does", async () => {
  const { url, folder } = await server();
  const driver = driverOn(url("stores", "one"));
  const local = fsDriver({ base: join(folder, "stores/one") });
  expect([await driver.getKeys(""), await driver.getItem("ab:cd:ef"), await driver.getItemRaw("ab:cd:ef", {})]).toEqual(
    [[], null, null],
  );
  await driver.setItemRaw("tmp:1", [content]);
  expect(await driver.publish("tmp/1", "ab/cd/ef", { replace: false })).toBe(true);
  await driver.syncNames(["ab/cd/ef"]);
  await driver.removeItem("tmp:1");
  expect(readFileSync(join(folder, "stores/one/ab/cd/ef")).equals(content)).toBe(true);
  expect([await driver.getKeys(""), await driver.getKeys("ab:")]).toEqual([["ab:cd:ef"], await local.getKeys("ab:")]);
  expect((await driver.getMeta("ab:cd:ef")).size).toBe(content.length);
  expect(await bytesOf(await driver.getItemRaw("ab:cd:ef", { start: 3, end: 9 }))).toEqual(content.subarray(3, 9));
});

sambaTest("two nodes publish the same name", async () => {
  const { url, folder } = await server();
  const nodes = [driverOn(url("race")), driverOn(url("race"))];
  const part = content.subarray(0, 70_000);
  for (let round = 0; round < 20; round++) {
    await Promise.all(nodes.map((node, index) => node.setItemRaw(`tmp:${round}-${index}`, [part])));
    const replace = round % 4 === 3;
    const won = await Promise.all(
      nodes.map((node, index) => node.publish(`tmp:${round}-${index}`, `${round}:a:same`, { replace })),
    );
    expect(won).toContain(true);
    expect(won.map((_, index) => !existsSync(join(folder, `race/tmp/${round}-${index}`)))).toEqual(won);
    expect(readFileSync(join(folder, `race/${round}/a/same`)).equals(part)).toBe(true);
  }
});

sambaTest("replaces a file once its reader has let go", async () => {
  const { url } = await server();
  const driver = driverOn(url("busy"));
  await driver.setItemRaw("kept", [Buffer.from("old")]);
  await driver.setItemRaw("staged", [Buffer.from("new")]);
  await using client = new SmbClient();
  const reader = await client.open(url("busy", "kept"));
  expect(await driver.publish("staged", "kept", { replace: false })).toBe(false);
  await Promise.all([
    driver.publish("staged", "kept", { replace: true }),
    Bun.sleep(40).then(reader[Symbol.asyncDispose]),
  ]);
  expect(await driver.getItem("kept")).toBe("new");
});

sambaTest("uses the first URL that works, and moves on when it fails", async () => {
  const samba = await server();
  await using spare = await startRelay(samba);
  const first = await startRelay(samba);
  const driver = driverOn(`${samba.serverUrl}/gone`, first.url("routes"), spare.url("routes"));
  await driver.setItemRaw("a", [Buffer.from("first")]).finally(first[Symbol.asyncDispose]);
  expect([first.connections, spare.connections]).toEqual([1, 0]);
  await driver.setItemRaw("b", [Buffer.from("second")]);
  expect([await driver.getItem("a"), await driver.getItem("b"), spare.connections]).toEqual(["first", "second", 1]);
});

sambaTest("a wrong password, a missing share and a full share each say so", async () => {
  const { url, serverUrl } = await server();
  const errors = await Promise.all([
    failureOf(driverOn(url().replace("s3cret", "s3cret-not")).hasItem("a")),
    failureOf(driverOn(`${serverUrl}/gone`).hasItem("a")),
    failureOf(driverOn(url("full")).setItemRaw("a", Array(5).fill(content))),
  ]);
  expect(errors.map(({ code, message }) => [code, message.split(": ").at(-1)])).toEqual([
    ["STORE_UNAVAILABLE", "the user name or password is wrong"],
    ["STORE_UNAVAILABLE", "the server has no such share"],
    ["DISK_FULL", "the share is full"],
  ]);
  expect(errors.join()).not.toContain("s3cret");
});

sambaTest("a failure of the body is not blamed on the store", async () => {
  const failure = new SmbError("CONNECTION_LOST", "the source went away");
  async function* body() {
    yield content;
    throw failure;
  }
  expect(await failureOf(driverOn((await server()).url("body")).setItemRaw("a", body()))).toBe(failure);
});

sambaTest("a server killed mid-write leaves only a temporary file, and works once it is back", async () => {
  await using samba = await startSamba();
  const driver = driverOn(samba.url());
  const store = (staged, body) =>
    driver.setItemRaw(staged, body).then(() => driver.publish(staged, "final", { replace: false }));
  async function* body() {
    yield* [content, content];
    await samba.kill();
    yield content;
  }
  expect((await failureOf(store("tmp:1", body()))).code).toBe("STORE_UNAVAILABLE");
  expect((await failureOf(driver.hasItem("final"))).code).toBe("STORE_UNAVAILABLE");
  expect(readdirSync(samba.folder)).toEqual(["tmp"]);
  await samba.restart();
  expect(await store("tmp:2", [content])).toBe(true);
  expect(readFileSync(join(samba.folder, "final")).equals(content)).toBe(true);
});

test.each([[[]], [["smb://ann@host"]], [["smb://host/share"]]])("refuses the URLs %j", (urls) => {
  expect(() => smbDriver({ urls })).toThrow(expect.objectContaining({ code: "BAD_CONFIG" }));
});
