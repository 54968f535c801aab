import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { ownClient } from "../shares/smb-support.ts";
import { commandLine, opened, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { expectSound, folderOf, onCatalog } from "../upkeep/support.ts";
import { visitor } from "../web/support.ts";

// scripts/write-format-fixture.ts writes these. That of a released format is never written again.
const fixtures = join(import.meta.dir, "../fixtures");
const names = readdirSync(fixtures).filter((name) => /^format-\d+\.tar\.gz$/.test(name));

test("the current format has a fixture", async () => {
  const { data } = await opened();
  const [[version]] = onCatalog(data, "select value from state where name = 'format_version'");
  expect(names).toContain(`format-${version}.tar.gz`);
});

test.each(names)("%s gives the answers and bytes that it gave then, and can be worked on", async (name) => {
  const folder = scratchFolder();
  await new Bun.Archive(await Bun.file(join(fixtures, name)).bytes()).extract(folder);
  // Asking is what changes `lastRequested`.
  const parse = (text) => JSON.parse(text, (field, value) => (field === "lastRequested" ? undefined : value));
  const { calls, stored, key, password } = parse(await Bun.file(join(folder, "answers.json")).text());
  const repo = await opened({ data: join(folder, "data") });
  for (const [method, args, answer] of calls) {
    const call = method.split(".").reduce((owner, part) => owner[part], repo);
    expect({ [method]: parse(JSON.stringify(await call(...args))) }).toMatchObject({ [method]: answer });
  }
  await expectSound(repo, stored);
  const server = await commandLine(repo.data).serve(["--smb-port", 0]);
  await server.indexReady();
  expect(await Promise.all(["editor", "manual", "dropper"].map((text) => server.verdict(sha256(text))))).toEqual([
    "good",
    "known",
    "bad",
  ]);
  expect(await (await server.request(`/v1/files/${sha256("editor")}/content`, { key })).text()).toBe("editor");
  expect((await visitor(server.url).signIn({ name: "ann", password })).status).toBe(303);
  const shared = `smb://ann@127.0.0.1:${server.smbPort}/knowngood/by-hash/${sha256("editor")}`;
  expect((await ownClient({ password }).stat(shared)).size).toBe("editor".length);
  await repo.add(folderOf(["new"]));
  await repo.remove("evil:dropper:1");
  expect((await repo.gc({ logHours: 0 })).notes).toEqual([]);
  // It copies every column of every table that the schema has today.
  expect((await repo.copyCatalog(join(folder, "copy.db"))).rows).toBeGreaterThan(100);
  await expectSound(repo, ["editor", "new"]);
});
