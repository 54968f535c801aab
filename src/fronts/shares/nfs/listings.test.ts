import { expect, test } from "bun:test";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { testWith } from "../../../../test/support/needs.ts";
import { testHost } from "../testing/host.ts";
import { ShareError } from "../vfs/types.ts";
import { limits } from "./limits.ts";
import { servedFolder, started } from "./testing/server.ts";

const namesUpTo = (count) => Array.from({ length: count }, (_, at) => `${at}`.padStart(6, "0"));
const filesOf = (names) => Object.fromEntries(names.map((name) => [name, ""]));
const namesOf = (page) => page.entries.map(({ name }) => name);

/** A folder that counts the work it is asked for, and resumes in the dearest way: from the start. */
async function countingFolder(names, failAt = undefined) {
  const counts = { visited: 0, open: 0 };
  const entry = { name: "", isFolder: false, size: 0, created: new Date(), modified: new Date(), writable: false };
  async function* list(_path, after = "") {
    counts.open++;
    try {
      for (const name of names) {
        counts.visited++;
        if (name === failAt) throw new ShareError("IO", "the catalog is away");
        if (name > after) yield { ...entry, name };
      }
    } finally {
      counts.open--;
    }
  }
  const driver = { stat: async () => ({ ...entry, isFolder: true }), list };
  return { counts, ...(await started(testHost({ shares: { s: { driver } } }))) };
}

testWith("nfs-ls")("100,000 entries list completely, and each is visited once", async () => {
  const names = namesUpTo(100_000);
  const { tool, counts } = await countingFolder(names);
  expect((await tool.names("/s")).join()).toBe(names.join());
  expect(counts).toEqual({ visited: 100_000, open: 0 });
});

test("an outage in a listing is an error, not its end", async () => {
  const { client } = await countingFolder(namesUpTo(9), "000005");
  await expect(client.page(await client.mount("/s"))).rejects.toThrow("IO");
});

test("listings that are never finished are bounded, and end with the server", async () => {
  const { client, counts, stop } = await countingFolder(namesUpTo(999));
  const root = await client.mount("/s");
  for (let at = 0; at < 2 * limits.pausedListings; at++) await client.page(root, 0n, 512 + 32 * at);
  expect(counts.open).toBe(limits.pausedListings);
  await stop();
  expect(counts.open).toBe(0);
});

test("any cookie resumes, also after a restart", async () => {
  const { client, root, host, stop, folder } = await servedFolder(filesOf(namesUpTo(40)));
  const { entries, isAtEnd } = await client.page(root, 0n, 9999);
  expect([namesOf({ entries }), isAtEnd]).toEqual([[".", "..", ...namesUpTo(40)], true]);
  for (const [at, { cookie }] of entries.entries())
    expect((await client.page(root, cookie, 9999)).entries).toEqual(entries.slice(at + 1));
  await stop();
  rmSync(join(folder, entries[5].name));
  const again = (await started(host)).client;
  expect((await again.page(root, entries[20].cookie, 9999)).entries).toEqual(entries.slice(21));
  await expect(again.page(root, entries[5].cookie)).rejects.toThrow("BAD_COOKIE");
});

test("removing entries while listing skips none, and replies keep to the size asked for", async () => {
  const { client, root } = await servedFolder(filesOf(namesUpTo(60)));
  const removed = [];
  for (let [cookie, isAtEnd] = [2n, false]; !isAtEnd; ) {
    const page = await client.page(root, cookie, 400);
    expect(page.size).toBeLessThanOrEqual(400);
    const taken = page.isAtEnd ? page.entries : page.entries.slice(0, -2);
    for (const { name } of taken) if ((await client.status("REMOVE", root, name)) === "OK") removed.push(name);
    [cookie, isAtEnd] = [taken.at(-1).cookie, page.isAtEnd];
  }
  expect(removed).toEqual(namesUpTo(60));
  await expect(client.page(root, 0n, 110)).rejects.toThrow("TOOSMALL");
});
