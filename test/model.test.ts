import { expect, test } from "bun:test";
import { join } from "node:path";
import { digestsOf, eventually, md5Twins, newDataFolder, opened, rejection, seededRandom } from "./support/product.ts";
import { scratchFolder } from "./support/scratch.ts";

// Random adds, imports, tags, removals, collections and restarts against a model that recomputes everything from the origins.

const contents = [...md5Twins, ...["a", "b", "c", "d", "e"].map((text) => Buffer.from(text))];
const files = contents.map(digestsOf);
const names = ["sha256", "sha1", "md5"];
const hashes = [...new Set(files.flatMap((file) => Object.values(file)))];
const caution = ["good", "known", "unknown", "bad"];
const tagPool = ["clean", "infected", "unknown", "x"];

const keyOf = (record) => names.map((name) => record[name]).join();
const conflict = (one, other) => names.some((name) => one[name] && other[name] && one[name] !== other[name]);
const akin = (one, other) => one !== other && !conflict(one, other) && names.some((name) => one[name] && other[name]);
const verdictOf = (tags) =>
  tags.has("infected") ? "bad" : tags.has("unknown") ? "unknown" : tags.has("clean") ? "good" : "known";

class Model {
  origins = new Map();
  /** By the record's key. */
  personal = new Map();

  gifts(origin, row) {
    const shared = [...origin.given, ...origin.granted];
    const passed = shared.includes("infected") ? shared.filter((tag) => tag !== "infected" && tag !== "clean") : shared;
    return [...passed, ...(origin.bad ? ["infected"] : [])].filter(
      (tag) => !origin.withheld.has(`${keyOf(row)} ${tag}`),
    );
  }

  records() {
    const records = new Map();
    const give = (row, tags) => {
      if (!records.has(keyOf(row))) records.set(keyOf(row), { ...row, own: new Set() });
      for (const tag of tags) records.get(keyOf(row)).own.add(tag);
    };
    for (const origin of this.origins.values()) for (const row of origin.rows) give(row, this.gifts(origin, row));
    for (const { row, tags } of this.personal.values()) if (tags.size > 0) give(row, tags);
    const all = [...records.values()];
    const kin = (record) => all.filter((other) => akin(record, other));
    const contested = (record) => kin(record).some((one) => kin(record).some((other) => conflict(one, other)));
    for (const record of all) {
      record.listed = !kin(record).some((other) => names.every((name) => !record[name] || other[name]));
      record.tags = new Set(record.own);
      record.kin = kin(record);
      for (const other of record.kin) {
        const doubtful = !(record.sha256 && other.sha256) && (contested(record) || contested(other));
        for (const tag of other.own) if (!(doubtful && tag === "clean")) record.tags.add(tag);
      }
    }
    return all;
  }

  verdict(hash) {
    const found = this.records().filter((record) => record.listed && names.some((name) => record[name] === hash));
    return caution[Math.max(...found.map(({ tags }) => caution.indexOf(verdictOf(tags))))] ?? "unknown";
  }

  put(name, rows, verdict, tags) {
    const { granted = new Set(), withheld = new Set() } = this.origins.get(name) ?? {};
    const given = new Set([...tags, ...({ good: ["clean"], bad: ["infected"] }[verdict] ?? [])]);
    this.origins.set(name, { rows, given, granted, withheld, bad: verdict === "bad" });
  }

  condemnsATwinToo(record) {
    const shared = record.kin.filter(({ kin }) => kin.some((other) => conflict(record, other))).map(keyOf);
    return [...this.origins.values()].some((origin) =>
      origin.rows.some((row) => shared.includes(keyOf(row)) && this.gifts(origin, row).includes("infected")),
    );
  }

  tagFile(record, tag, adding) {
    const keys = [record, ...(record.kin ?? [])].map(keyOf);
    for (const origin of this.origins.values()) {
      for (const row of origin.rows.filter((one) => keys.includes(keyOf(one)))) {
        const offered = this.gifts({ ...origin, withheld: new Set() }, row).includes(tag);
        if (offered) origin.withheld[adding ? "delete" : "add"](`${keyOf(row)} ${tag}`);
      }
    }
    const row = Object.fromEntries(names.map((name) => [name, record[name]]));
    if (adding)
      this.personal.set(keyOf(row), { row, tags: new Set([...(this.personal.get(keyOf(row))?.tags ?? []), tag]) });
    else for (const key of keys) this.personal.get(key)?.tags.delete(tag);
  }
}

async function step(repo, model, random) {
  const [verdict, tags, number] = [
    random.pick(["good", "good", "known", "bad"]),
    random.some(["x", "y"]),
    random.below(3),
  ];
  const [tag, adding] = [random.pick(tagPool), random() < 0.5];
  const change = { [adding ? "add" : "remove"]: [tag] };
  const action = random.pick(["add", "add", "import", "import", "tag file", "tag file", "tag package", "remove"]);
  if (action === "add") {
    const chosen = random.some(contents);
    await repo.add(scratchFolder(Object.fromEntries(chosen.entries())), {
      package: `p:p:${number}`,
      verdict,
      tags,
      content: random() < 0.5,
    });
    model.put(`p:p:${number}`, chosen.map(digestsOf), verdict, tags);
  } else if (action === "import") {
    const rows = [random.pick(files), ...random.some(files)].map((file) =>
      Object.fromEntries([random.pick(names), ...random.some(names, 0.25)].map((name) => [name, file[name]])),
    );
    const list = join(scratchFolder({ list: rows.map((row) => `${JSON.stringify(row)}\n`).join("") }), "list");
    await repo.import(list, { name: `set${number}`, verdict, tags });
    model.put(`set${number}`, rows, verdict, tags);
  } else if (action === "tag file") {
    const { sha256 } = random.pick(files);
    const listed = model.records().filter((record) => record.sha256 === sha256 && record.listed);
    if (listed.length > 1 || (listed.length === 0 && !adding)) return;
    if (!adding && tag === "infected" && model.condemnsATwinToo(listed[0]))
      return expect((await rejection(repo.tag(sha256, change))).code).toBe("AMBIGUOUS");
    await repo.tag(sha256, change);
    model.tagFile(listed[0] ?? { sha256 }, tag, adding);
  } else if (action === "tag package" && model.origins.has(`p:p:${number}`)) {
    await repo.tag(`p:p:${number}`, change);
    const origin = model.origins.get(`p:p:${number}`);
    if (adding) origin.granted.add(tag);
    else for (const held of [origin.given, origin.granted]) held.delete(tag);
  } else if (action === "remove" && model.origins.size > 0) {
    const name = random.pick([...model.origins.keys()]);
    await repo.remove(name);
    model.origins.delete(name);
  }
}

const seeds = Array.from({ length: Number(process.env.KNOWNGOOD_TEST_SEEDS ?? 4) }, (_, at) => at + 1);

test.each(seeds)("the index, the cache, the catalog and the search agree with a naive model, seed %d", async (seed) => {
  const [random, model, data] = [seededRandom(seed), new Model(), newDataFolder()];
  let repo = await opened({ data });
  const ask = async (path, init) => (await repo.fetch(new Request(`http://localhost${path}`, init))).json();
  // A second node, whose cache learns of each write from the change log alone.
  const follower = await opened({ catalog: join(data, "catalog.db") });
  await follower.backends.select("cache", "lirs");
  await follower.backends.select("lookup", "cached");
  // With a cache of its own, this node must still read its own writes at once.
  if (seed % 2 === 0) await repo.backends.select("cache", "lirs");
  for (let number = 0; number < 60; number++) {
    await step(repo, model, random);
    if (random() < 0.2) await repo.gc({ logHours: random.pick([0, 24]) });
    if (random() < 0.1 || number === 59) expect((await repo.verify({ readData: true })).damage).toEqual([]);
    if (random() < 0.05) {
      await repo.close();
      repo = await opened({ data });
    }
    const expected = hashes.map((hash) => model.verdict(hash));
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
  const [repo, [one, twin]] = [await opened(), files];
  const importRow = (name, row, verdict) =>
    repo.import(join(scratchFolder({ list: `${JSON.stringify(row)}\n` }), "list"), { name, verdict });
  await importRow("twin", { sha1: twin.sha1, md5: twin.md5 }, "bad");
  await importRow("partial", { sha256: one.sha256, md5: one.md5 }, "known");
  await repo.add(scratchFolder({ one: contents[0], twin: contents[1] }));
  await repo.tag(one.sha256, { remove: ["infected"] });
  expect(await repo.verdicts([one.sha256, twin.sha256])).toEqual(["good", "bad"]);

  await importRow("twin", { md5: twin.md5 }, "bad");
  expect((await rejection(repo.tag(one.sha256, { remove: ["infected"] }))).code).toBe("AMBIGUOUS");
  expect(await repo.verdicts([one.sha256, twin.sha256])).toEqual(["bad", "bad"]);
});
