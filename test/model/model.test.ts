import { expect, test } from "bun:test";
import { join } from "node:path";
import { eventually, newDataFolder, opened, rejection, seededRandom } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { keyOf, Model, names } from "./model.ts";
import { steps } from "./steps.ts";
import { files, twins } from "./world.ts";

// Random adds, imports, tags, removals, dry runs, collections and restarts, against a model and against rule 9.

const hashes = [...new Set(files.flatMap((file) => names.map((name) => file[name])))];
// What is said of one twin's MD5 changes what `check` says of the other, which no catalog can count.
const watched = files.filter((file) => !twins.includes(file));
const checked = async (repo) =>
  (await repo.lookup(watched.map(({ sha256, sha1, md5 }) => ({ sha256, sha1, md5 })))).map(({ verdict }) => verdict);
const isOf = (file, row) => names.some((name) => row[name] === file[name]);
const told = ({ file, from, to }) => `${file.label}: ${from} to ${to}`;
const holds = (outer, file) => outer.sha256 === file.sha256 || (outer.inside ?? []).some((one) => holds(one, file));
const wasVouchedFor = (model, file) =>
  [...model.mentions()].some(([origin, one]) => isOf(file, one.row) && model.given(origin, one).includes("clean")) ||
  [...model.personal.values()].some(({ row, tags }) => isOf(file, row) && tags.has("clean"));

/** The first half of rule 9, from the step and the model as it was: who could have said so? */
function expectSomeoneSaidSo({ addition, change }, model, moves) {
  const leftBad = moves.filter(({ from }) => from === "bad");
  const becameGood = moves.filter(({ to }) => to === "good");
  if (change?.remove.length === 0) {
    expect(leftBad).toEqual([]);
    if (!change.add.includes("clean")) expect(becameGood).toEqual([]);
  }
  if (!addition) return;
  const { key } = model.place(addition);
  const [old, earlier] = [model.origins.get(key), model.earlierOf(addition, key)];
  const isThere = ({ row }) => addition.mentions.some((one) => keyOf(one.row) === keyOf(row));
  const dropped = (old?.mentions ?? []).filter((mention) => !isThere(mention));
  if (!addition.name && old?.source !== addition.source && old?.own !== addition.own) expect(dropped).toEqual([]);
  if (!addition.name && addition.kind === "set" && old?.source !== addition.source) expect(leftBad).toEqual([]);
  const mayLift = old && ["good", "known"].includes(addition.verdict);
  const wasDropped = (file) => dropped.some(({ row }) => isOf(file, row));
  expect(leftBad.filter(({ file }) => !mayLift && !wasDropped(file)).map(told)).toEqual([]);
  const vouches =
    addition.verdict === "good" ||
    (!addition.verdict && addition.kind === "package" && (earlier?.given.has("clean") ?? true));
  const isVouchedFor = (file) => vouches && addition.mentions.some(({ row }) => isOf(file, row));
  const held = (file) => (old?.mentions ?? []).filter(({ row }) => isOf(file, row));
  const wasGranted = (file) => held(file).some(({ marks }) => marks.has("clean") || old.granted.has("clean"));
  // What was vouched for earlier may be freed, when the old origin's word on it, or on what is around or in it, goes.
  const isWithdrawn = (file) => held(file).some((mention) => addition.verdict || !isThere(mention));
  const isFreed = (file) =>
    wasVouchedFor(model, file) && watched.some((one) => (holds(one, file) || holds(file, one)) && isWithdrawn(one));
  const unexplained = becameGood.filter(({ file }) => !isVouchedFor(file) && !wasGranted(file) && !isFreed(file));
  expect(unexplained.map(told)).toEqual([]);
}

/** The second half. The catalog cannot tell that records which share no digest are one file, and reports each alone. */
function expectReported(verdictChanges, moves, { weak, model }) {
  const isOneRecord = (file) => model.records().filter((record) => record.listed && isOf(file, record)).length <= 1;
  const pairs = (changes) => changes.flatMap(({ from, to, count = 1 }) => Array(count).fill(`${from} ${to}`)).sort();
  if (!weak) expect(pairs(verdictChanges)).toEqual(pairs(moves));
  for (const { file, from, to } of moves) {
    if (to === "good" && isOneRecord(file)) expect(verdictChanges.map((change) => change.to)).toContain("good");
    if (from !== "bad") continue;
    const reported = verdictChanges.filter((change) => change.from === "bad");
    const examples = reported.flatMap((change) => change.examples);
    const isNamed = names.some((name) => examples.includes(file[name]));
    expect(isNamed || reported.some(({ count, examples }) => count > examples.length)).toBe(true);
  }
}

function expectEvents({ items }, moves, { weak }) {
  const due = moves.filter(({ from, to }) => to === "bad" || from === "bad" || from === "good");
  const isAbout = (file, event) => names.some((name) => event[name] && event[name] === file[name]);
  const unheard = due.filter(
    ({ file, from, to }) =>
      !items.some(
        (event) =>
          isAbout(file, event) &&
          (weak ? (event.to === "bad") === (to === "bad") : event.from === from && event.to === to),
      ),
  );
  // With weak digests, a file's other records can hide from the catalog that it was `good`.
  expect(unheard.filter(({ from, to }) => !weak || from === "bad" || to === "bad").map(told)).toEqual([]);
  if (!weak) expect(items).toHaveLength(due.length);
}

async function takeStep(world) {
  const { repo, model, random, realNames } = world;
  const step = await random.pick(steps)(world);
  if (!step) return;
  world.story.push(JSON.stringify(step.told));
  const [before, stats] = [await checked(repo), await repo.stats()];
  const { cursor } = await repo.verdictEvents({ cursor: "now" });
  const rehearsed = random() < 0.3 ? await step.write(repo, { dryRun: true }) : undefined;
  if (rehearsed) expect([await checked(repo), await repo.stats()]).toEqual([before, stats]);
  const result = await step.write(repo, {});
  if (rehearsed)
    expect({ ...rehearsed, subject: undefined }).toEqual({ ...result, subject: undefined, notes: rehearsed.notes });
  const after = await checked(repo);
  const moves = watched
    .map((file, at) => ({ file, from: before[at], to: after[at] }))
    .filter(({ from, to }) => from !== to);
  expectSomeoneSaidSo(step, model, moves);
  expectReported(result.verdictChanges, moves, world);
  expectEvents(await repo.verdictEvents({ cursor, limit: 1000 }), moves, world);
  expect((await repo.auditLog({ limit: 1 })).items[0].details.verdictChanges).toEqual(result.verdictChanges);
  const key = step.apply();
  if (!step.addition) return;
  const others = [...model.origins.keys()].filter((other) => other !== key).map((other) => realNames.get(other));
  expect(others).not.toContain(result.name);
  realNames.set(key, result.name);
}

// KNOWNGOOD_TEST_SEEDS is a number of seeds, or a range such as 501-1000.
const [last = 6, first = 1] = process.env.KNOWNGOOD_TEST_SEEDS?.split("-").map(Number).reverse() ?? [];
const seeds = Array.from({ length: last - first + 1 }, (_, at) => first + at);

test.each(seeds)("the index, the cache, the catalog and the search agree with a naive model, seed %d", async (seed) => {
  const [random, model, data] = [seededRandom(seed), new Model(), newDataFolder()];
  const world = { random, model, folder: scratchFolder(), realNames: new Map(), story: [], weak: seed % 3 !== 0 };
  let repo = await opened({ data, threads: 1 });
  const ask = async (path, init) => (await repo.fetch(new Request(`http://localhost${path}`, init))).json();
  // A second node, whose cache learns of each write from the change log alone.
  const follower = await opened({ catalog: join(data, "catalog.db") });
  await follower.backends.select("cache", "lirs");
  await follower.backends.select("lookup", "cached");
  // With a cache of its own, this node must still read its own writes at once.
  if (seed % 2 === 0) await repo.backends.select("cache", "lirs");
  for (let number = 0; number < 60; number++) {
    await takeStep({ ...world, repo }).catch((error) => {
      throw new Error(`after these steps:\n${world.story.join("\n")}`, { cause: error });
    });
    if (random() < 0.2) await repo.gc({ logHours: random.pick([0, 24]) });
    if (random() < 0.1 || number === 59) expect((await repo.verify({ readData: true })).damage).toEqual([]);
    if (random() < 0.02) {
      await repo.close();
      repo = await opened({ data, threads: 1 });
    }
    const expected = model.verdicts(hashes);
    expect((await repo.lookup(hashes)).map(({ verdict }) => verdict)).toEqual(expected);
    expect(await repo.verdicts(hashes)).toEqual(expected);
    await eventually(async () => (await ask("/readyz")).digestIndex.state === "ready");
    expect((await ask("/v1/verdicts", { method: "POST", body: JSON.stringify({ hashes }) })).verdicts).toEqual(
      expected,
    );
    if (number % 5 === 4) await eventually(async () => Bun.deepEquals(await follower.verdicts(hashes), expected));
    const listed = model.records().filter((record) => record.listed);
    expect((await repo.stats()).files).toBe(listed.length);
    expect((await repo.files.search({ match: "clean -x" })).total).toBe(
      listed.filter(({ tags }) => tags.has("clean") && !tags.has("x")).length,
    );
  }
  expect((await ask("/readyz")).answeredBy.index).toBeGreaterThan(0);
});

test("clearing a file never clears its MD5 twin", async () => {
  const [repo, [one, twin]] = [await opened(), twins];
  const importRow = (name, row, verdict) =>
    repo.import(join(scratchFolder({ list: `${JSON.stringify(row)}\n` }), "list"), { name, verdict });
  await importRow("twin", { sha1: twin.sha1, md5: twin.md5 }, "bad");
  await importRow("partial", { sha256: one.sha256, md5: one.md5 }, "known");
  await repo.add(scratchFolder({ one: one.bytes, twin: twin.bytes }));
  await repo.tag(one.sha256, { remove: ["infected"] });
  expect(await repo.verdicts([one.sha256, twin.sha256])).toEqual(["good", "bad"]);

  await importRow("twin", { md5: twin.md5 }, "bad");
  expect((await rejection(repo.tag(one.sha256, { remove: ["infected"] }))).code).toBe("AMBIGUOUS");
  expect(await repo.verdicts([one.sha256, twin.sha256])).toEqual(["bad", "bad"]);
});
