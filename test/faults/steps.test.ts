import { expect, test } from "bun:test";
import { join } from "node:path";
import { digestsOf, opened, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { contentIn, expectSound, folderOf } from "../upkeep/support.ts";
import { arm, disarm, faults, faultyAt } from "./faulty.ts";

const large = Buffer.alloc(1_100_000, "large");
const hashes = ["a", "b", "c", large].map(sha256);
const [first, second] = [folderOf(["a", "b"]), folderOf(["a", "c", large])];
const listOf = (...contents) =>
  join(scratchFolder({ list: contents.map((text) => `${digestsOf(text).md5}  x\n`).join("") }), "list");
const [oldList, newList] = [listOf("a"), listOf("b", "c")];
const name = "acme:kit:1";

/** `reset` leads from any outcome to the state before `act`, and `sweep` from a failure. `finished` checks a second run. */
const operations = {
  add: {
    reset: (repo) => repo.add(first, { package: name }).then(() => repo.gc()),
    sweep: (repo) => repo.gc(),
    act: (repo) => repo.add(second, { package: name, tags: ["new"] }),
  },
  import: {
    reset: (repo) => repo.import(oldList, { name: "set", verdict: "known" }),
    act: (repo) => repo.import(newList, { name: "set", verdict: "bad" }),
  },
  "tag of a file": {
    reset: (repo) => repo.tag(hashes[0], { add: ["clean"], remove: ["infected"] }),
    act: (repo) => repo.tag(hashes[0], { add: ["infected"], remove: ["clean"] }),
  },
  "tag of a package": {
    reset: (repo) => repo.tag(name, { remove: ["unknown"] }),
    act: (repo) => repo.tag(name, { add: ["unknown"] }),
  },
  remove: {
    reset: (repo) => repo.add(first, { package: name }),
    act: (repo) => repo.remove(name),
  },
  gc: {
    async reset(repo) {
      await repo.add(folderOf(["a", "c"]), { package: "acme:gone:1" });
      await repo.remove("acme:gone:1");
      await Bun.write(join(repo.data, "store/00", "0".repeat(62)), "an orphan");
      await Bun.write(join(repo.data, `store/tmp/1-${crypto.randomUUID()}`), "a leftover");
    },
    act: (repo) => repo.gc({ logHours: 0 }),
    finished: (paths) => expect(paths).toHaveLength(2),
  },
  relayout: {
    reset: (repo) => repo.relayout({ key: "sha256" }),
    act: (repo) => repo.relayout({ key: "md5" }),
    finished: (paths) =>
      expect(paths.filter((path) => !path.startsWith("tmp/")).map(({ length }) => length)).toEqual([33, 33]),
  },
};

const stateOf = async (repo) => ({
  files: (await repo.lookup(hashes)).map(({ verdict, tags, packages }) => [verdict, tags, packages]),
  packages: (await repo.packages.list()).items.map(({ name, tags, memberCount }) => [name, tags, memberCount]),
  sets: (await repo.sets.list()).items.map(({ name, tags, memberCount }) => [name, tags, memberCount]),
});

const cases = Object.keys(operations).flatMap((operation) => faults.map((fault) => [operation, fault]));

test.each(cases)("%s is whole or absent, whichever step meets: %s", async (operation, fault) => {
  const { reset, sweep, act, finished } = operations[operation];
  const repo = await opened({ ...faultyAt(scratchFolder()), threads: 1 });
  await repo.add(first, { package: name });
  await reset(repo);
  const before = await stateOf(repo);
  await act(repo);
  const after = await stateOf(repo);
  let failures = 0;
  for (let step = 1, fired = true, state = after; fired; step++) {
    if (finished || !Bun.deepEquals(state, before)) await reset(repo);
    else await sweep?.(repo);
    arm(repo.data, fault, step);
    const error = await act(repo).then(
      () => undefined,
      (thrown) => thrown,
    );
    const steps = disarm(repo.data);
    fired = steps.length >= step;
    const where = `step ${step}, ${steps[step - 1]}`;
    state = await stateOf(repo);
    expect(error ? [before, after] : [after], where).toContainEqual(state);
    await expectSound(repo);
    if (!error) continue;
    failures++;
    expect(error.message, where).toContain(`injected ${fault}`);
    if (!finished) continue;
    await act(repo);
    finished(contentIn(join(repo.data, "store")));
  }
  expect(failures).toBeGreaterThan(0);
});
