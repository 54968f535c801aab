import { expect, test } from "bun:test";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import memoryDriver from "unstorage/drivers/memory";
import { sqlProvider } from "../../src/features/search/index.ts";
import { openFileDatabase } from "../../src/storage/catalog/libsql/file-database.ts";
import { eventually, opened, rejection, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { newCluster, underLoad } from "./support.ts";

const selectedOn = async (node) => (await node.admin("backends")).items.map(({ selected }) => selected);

test("back ends are switched under load with no failed request, and stay so for each mode", async () => {
  const { node } = await newCluster({ env: { KNOWNGOOD_CACHE_DISK_MB: "1" } });
  let server = await node("one");
  expect((await server.admin("backends")).items).toEqual([
    { port: "lookup", selected: "index", available: ["index", "cached", "direct"] },
    { port: "tagQuery", selected: "orama", available: ["orama", "sql"] },
    { port: "cache", selected: "lirs", available: ["lirs", "off"] },
  ]);
  const seen = new Set();
  let rounds = 0;
  const stop = underLoad(3, async () => {
    const [batch, file, found] = await Promise.all([
      server.json("/v1/verdicts", { json: { hashes: [sha256("a"), sha256("b")] } }),
      server.json(`/v1/files/${sha256("a")}`),
      server.json("/v1/files?match=clean"),
    ]);
    seen.add(`${batch.verdicts} ${file.verdict} ${found.total}`);
    rounds++;
  });
  for (const choice of "lookup=cached cache=off tagQuery=sql lookup=direct cache=lirs tagQuery=orama lookup=index cache=lirs lookup=cached tagQuery=sql cache=off".split(
    " ",
  )) {
    expect((await server.select(...choice.split("="))).status).toBe(200);
    const enough = rounds + 4;
    await eventually(() => rounds > enough);
  }
  await stop();
  expect([...seen]).toEqual(["good,unknown good 1"]);
  expect([(await server.select("lookup", "constructor")).status, (await server.select("store", "s3")).status]).toEqual([
    400, 404,
  ]);
  await server.stop();

  const startReadonly = () => node("one", ["--readonly"], {}, server.data);
  const readonly = await startReadonly();
  expect(await selectedOn(readonly)).toEqual(["index", "orama", "lirs"]);
  await readonly.select("lookup", "direct");
  await readonly.stop("SIGKILL");
  expect(await selectedOn(await startReadonly())).toEqual(["direct", "orama", "lirs"]);
  server = await server.startAgain();
  expect([await selectedOn(server), (await server.admin("cache")).items]).toEqual([["cached", "sql", "off"], []]);
});

test("every port takes an implementation of the user's own", async () => {
  const folder = scratchFolder();
  const driverModule = join(folder, "driver.ts");
  writeFileSync(
    driverModule,
    `import { fsDriver } from ${JSON.stringify(join(import.meta.dir, "../../src/storage/store/fs-driver.ts"))};
    export default (url) => fsDriver({ base: new URL(url).pathname });`,
  );
  const used = new Set();
  const noting =
    (name, method) =>
    (...args) =>
      used.add(name) && method(...args);
  const tier = memoryDriver();
  const extensions = {
    catalog: { own: (url) => openFileDatabase(new URL(url).pathname, { create: true, offThread: false }) },
    store: { own: driverModule },
    lookup: {
      mine: (catalog) => ({ cautionsOf: noting("lookup", catalog.cautionsOf), close: () => used.add("closed") }),
    },
    tagQuery: {
      mine: (catalog) => ({ ...sqlProvider(catalog), tagSets: noting("tagQuery", catalog.tagSetsMatching) }),
    },
    cache: {
      mine: () => tier,
      broken() {
        throw new Error("it cannot start");
      },
    },
  };
  const options = { catalog: `own://${folder}/own.db`, store: `own://${folder}/store`, extensions };
  const repo = await opened(options);
  await repo.add(scratchFolder({ a: "a" }));
  expect([existsSync(join(folder, "own.db")), existsSync(join(folder, "store", sha256("a").slice(0, 2)))]).toEqual([
    true,
    true,
  ]);
  for (const port of ["lookup", "tagQuery", "cache"]) await repo.backends.select(port, "mine");
  expect((await rejection(repo.backends.select("cache", "broken"))).message).toContain("it cannot start");
  expect([await repo.verdicts([sha256("a")]), (await repo.files.search({ match: "clean" })).total]).toEqual([
    ["good"],
    1,
  ]);
  await eventually(async () => (await repo.files.show(sha256("a"))) && tier.getKeys().length > 0);
  await repo.close();
  expect([...used]).toEqual(["lookup", "tagQuery", "closed"]);

  const { catalog, store, lookup } = extensions;
  const again = await opened({ ...options, data: repo.data, extensions: { catalog, store, lookup } });
  await again.fetch(new Request("http://127.0.0.1/healthz"));
  expect(again.backends.list().map(({ selected }) => selected)).toEqual(["mine", "orama", "lirs"]);
});
