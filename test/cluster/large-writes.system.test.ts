import { expect, test } from "bun:test";
import { join } from "node:path";
import { sql } from "drizzle-orm/sql/sql";
import { remoteDatabase } from "../../src/storage/catalog/libsql/remote-database.ts";
import { afterTest, digestsOf, eventually, opened, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { newCluster } from "./support.ts";

test("a write that outlasts sqld's five seconds beside three nodes succeeds, once and whole", async () => {
  const { sqld, threeNodes } = await newCluster();
  const nodes = await threeNodes();
  const database = remoteDatabase(sqld.url);
  afterTest(() => database.close());
  const insert = (session, name) => session.run(sql`insert into secrets (name, value) values (${name}, 'long')`);
  let [attempts, waiting] = [0, undefined];
  await database.write(async (session) => {
    const attempt = ++attempts;
    if (attempt === 2) waiting = nodes[0].infect("a");
    // This work even goes on after a failure, when sqld would commit each statement by itself.
    for (const end = Date.now() + (attempt === 1 ? 8000 : 5500); Date.now() < end; await Bun.sleep(100)) {
      const [step] = await Promise.allSettled([session.all(sql`select 1`)]);
      if (step.status === "rejected") break;
    }
    await insert(session, `attempt ${attempt}`);
  });
  expect(attempts).toBeGreaterThan(1);
  expect(await database.quick.all(sql`select name from secrets where value = 'long'`)).toEqual([
    { name: `attempt ${attempts}` },
  ]);
  expect((await waiting).status).toBe(200);
  await eventually(async () => (await nodes[1].admin("nodes")).items.filter(({ alive }) => alive).length === 3);
});

test("a large import beside three nodes succeeds, and the largest batches are answered", async () => {
  const { sqld, kg, threeNodes } = await newCluster();
  const nodes = await threeNodes();
  const listed = Array.from({ length: 45_000 }, (_, at) => digestsOf(`${at}`));
  const rows = listed.map(({ md5, sha1, sha256 }, at) => `1,${md5},${sha1},${sha256},file-${at}`);
  const list = join(
    scratchFolder({ list: `%%%% HASHDEEP-1.0\n%%%% size,md5,sha1,sha256,filename\n${rows.join("\n")}\n` }),
    "list",
  );
  await kg.ok("import", list, "--name", "large");
  await Promise.all(nodes.map((node) => node.comesToSay("44999", "known")));

  // Both the question and the records that answer it are more than sqld takes at once.
  const hashes = Array.from({ length: 100_000 }, (_, at) => sha256(`${99_999 - at}`));
  const expected = hashes.map((_, at) => (at < 55_000 ? "unknown" : "known"));
  const repo = await opened({ catalog: sqld.url, readonly: true });
  expect(await repo.verdicts(hashes)).toEqual(expected);
  expect((await repo.lookup(hashes.slice(55_000))).map((answer) => answer.sha256)).toEqual(hashes.slice(55_000));
});
