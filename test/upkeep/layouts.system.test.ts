import { expect, test } from "bun:test";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { startRelay } from "../../src/network/smb/testing/relay.ts";
import { sambaTest, sharedSamba } from "../../src/network/smb/testing/support.ts";
import { digestAt, layoutOfPath, pathOf } from "../../src/storage/store/index.ts";
import { s3Driver } from "../../src/storage/store/s3-driver.ts";
import { storeContract } from "../../src/storage/store/testing/contract.ts";
import { commandLine, digestsOf, md5Twins, opened, rejection, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { contentIn, expectSound, folderOf, s3Test, sharedS3, texts } from "./support.ts";

const samba = sharedSamba();
const s3 = sharedS3();

storeContract(
  "S3",
  async () => s3Driver({ url: (await s3()).storeAt(crypto.randomUUID()), scratchFolder: scratchFolder() }),
  s3Test,
);

test.each([
  ["00/00/00/", "A0/12/C1/B4D5E6F708192A3B4C5D6E7F80"],
  ["0000", "A012/C1B4/D5E6/F708/192A/3B4C/5D6E/7F80"],
  ["000/", "A01/2C1B4D5E6F708192A3B4C5D6E7F80"],
  ["00/000000000", "A0/12C1B4D5E/6F708192A/3B4C5D6E7/F80"],
])("the scheme %s gives %s, and can be told from it", (scheme, path) => {
  const [layout, hex] = [{ key: "md5", case: "upper", scheme }, "a012c1b4d5e6f708192a3b4c5d6e7f80"];
  expect([pathOf(layout, hex), digestAt(layout, path), layoutOfPath(path)]).toEqual([path, hex, layout]);
  expect(digestAt(layout, path.toLowerCase())).toBeUndefined();
});

test("a store follows the settings, records them, and refuses settings that contradict it", async () => {
  const repo = await opened({ storeKey: "sha1", storeCase: "upper", storeScheme: "00/00/00/" });
  await repo.add(folderOf(["abc"]));
  expect(contentIn(join(repo.data, "store"))).toEqual(["A9/99/3E/364706816ABA3E25717850C26C9CD0D89D"]);
  await expectSound(await opened({ data: repo.data }), ["abc"]);
  for (const setting of [{ storeKey: "md5" }, { storeCase: "lower" }, { storeScheme: "0000" }]) {
    const { code, message } = await rejection((await opened({ data: repo.data, ...setting })).add(folderOf(["x"])));
    expect([code, message]).toEqual(["LAYOUT_MISMATCH", expect.stringContaining(`is "${Object.values(setting)}"`)]);
  }
  const foreign = await opened({ store: scratchFolder({ "letters/one": "mine" }) });
  expect((await rejection(foreign.add(folderOf(["x"])))).code).toBe("LAYOUT_MISMATCH");
});

async function refusesTwin(settings) {
  const repo = await opened({ ...settings, storeKey: "md5" });
  await repo.add(folderOf([md5Twins[0]]));
  const { failures } = await repo.add(folderOf([md5Twins[1], "other"]));
  expect(failures).toMatchObject([{ error: { code: "KEY_COLLISION" } }]);
  expect(await repo.verdicts(md5Twins.map(sha256))).toEqual(["good", "unknown"]);
  await expectSound(repo, [md5Twins[0], "other"]);
}

test("a second content under a weak key is refused, and the first stays", () => refusesTwin({}));
sambaTest("also on SMB", async () => refusesTwin({ store: (await samba()).url("weak") }));
s3Test("also on S3", async () => refusesTwin({ store: (await s3()).storeAt("weak") }));

sambaTest("a store is moved between a disk and a share by copying it", async () => {
  const { url, folder } = await samba();
  const local = await opened({ storeKey: "sha1", storeCase: "upper" });
  await local.add(folderOf(["from disk"]));
  cpSync(join(local.data, "store"), join(folder, "moved"), { recursive: true });
  const shared = await opened({ data: local.data, store: url("moved") });
  await shared.add(folderOf(["from the share"]));
  await expectSound(shared, ["from disk", "from the share"]);
  const back = scratchFolder();
  cpSync(join(folder, "moved"), back, { recursive: true });
  await expectSound(await opened({ data: local.data, store: back }), ["from disk", "from the share"]);
});

sambaTest("the fall-back URL takes over, in the threads that write too", async () => {
  const server = await samba();
  const first = await startRelay(server);
  const repo = await opened({ store: first.url("routes"), storeFallbacks: [server.url("routes")] });
  await repo.add(folderOf(["before"])).finally(first[Symbol.asyncDispose]);
  expect(first.connections).toBeGreaterThan(0);
  await repo.add(folderOf(["after"]));
  await expectSound(repo, ["before", "after"]);
});

sambaTest("two nodes write the same content to one share at once, and gc clears it", async () => {
  const { url, folder } = await samba();
  const [contents, store] = [texts(40), url("two")];
  const [kg, files] = [commandLine(), folderOf(contents)];
  await Promise.all([1, 2].map((node) => kg.ok("add", files, "--package", `a:node:${node}`, "--store", store)));
  const repo = await opened({ data: kg.data, store });
  await expectSound(repo, contents);
  expect(contentIn(join(folder, "two"))).toHaveLength(40);
  for (const node of [1, 2]) await repo.remove(`a:node:${node}`);
  expect([(await repo.gc()).files, contentIn(join(folder, "two"))]).toEqual([40, []]);
});

sambaTest("the store's password is in no message, log or answer", async () => {
  const { url } = await samba();
  const [right, wrong] = [url("secret"), url("secret").replace("s3cret", "s3cret-not")];
  const repo = await opened({ store: right });
  await repo.add(folderOf(["a"]));
  const { key } = await repo.keys.create({ role: "admin" });
  const errors = [
    await rejection((await opened({ data: repo.data, store: wrong })).verify()),
    await rejection((await opened({ data: repo.data, store: right, storeKey: "md5" })).add(folderOf(["b"]))),
    await rejection(repo.relayout({ to: wrong })),
    await rejection(repo.relayout({ case: "upper" })),
    await rejection(repo.relayout({ adopt: true })),
  ];
  const { notes } = await (await opened({ store: right })).gc();
  const server = await commandLine(repo.data).serve(["--store", wrong]);
  const response = await server.request(`/v1/files/${digestsOf("a").md5}/content`, { key });
  expect(response.status).toBe(503);
  const shown = [...errors.map((error) => error.message), ...notes, await response.text(), (await server.stop()).log];
  expect(errors[0].message).toContain("the user name or password is wrong");
  expect(shown.filter((text) => text.includes("s3cret"))).toEqual([]);
});
