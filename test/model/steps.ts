import { expect } from "bun:test";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { rejection } from "../support/product.ts";
import { mentionsOf, names } from "./model.ts";
import { files, loose, namesakes, twins } from "./world.ts";

// Each step is chosen at random. It gives the write, to be run dry and for real, and what it does to the model.

const verdictChanges = {
  good: { add: ["clean"], remove: ["infected", "unknown"] },
  known: { add: [], remove: ["clean", "infected", "unknown"] },
  bad: { add: ["infected"], remove: [] },
};
const zeros = { sha256: "0".repeat(64), sha1: "0".repeat(40), md5: "0".repeat(32) };

const labelOf = (row) =>
  names.flatMap((name) => (row[name] ? `${name}:${files.find((file) => file[name] === row[name])?.label}` : [])).join();

function judgement(random) {
  const verdict = random.pick([undefined, undefined, undefined, "good", "known", "bad"]);
  return { verdict, tags: random.some(["x", "highrisk"], 0.25) };
}

function add({ random, folder, model, weak }) {
  const isFolder = random() < 0.5;
  const pool = [...loose, ...(weak ? twins : [])];
  const inputs = isFolder ? random.some(pool, 0.3) : [random.pick([...pool, ...namesakes, ...namesakes, ...namesakes])];
  const source = join(folder, `${isFolder ? "folder" : "file"}${random.below(2)}`);
  rmSync(source, { recursive: true, force: true });
  if (isFolder) mkdirSync(source);
  for (const [at, { bytes }] of inputs.entries()) writeFileSync(isFolder ? join(source, `${at}`) : source, bytes);
  const name = random() < 0.5 ? `p:p:${random.below(2)}` : undefined;
  const [said, unpack, content] = [judgement(random), random() < 0.9, random() < 0.5];
  const mentions = mentionsOf(inputs, isFolder, unpack);
  const addition = { kind: "package", name, source, own: isFolder ? undefined : inputs[0], mentions, ...said };
  return {
    addition,
    told: ["add", basename(source), inputs.map(({ label }) => label), { name, unpack, ...said }],
    write: async (repo, dry) =>
      (await repo.add(source, { package: name, unpack, content, ...said, ...dry })).packages[0],
    apply: () => model.put(addition),
  };
}

function importList({ random, folder, model, weak }) {
  const pool = weak ? files : files.filter((file) => !twins.includes(file));
  const rows = [random.pick(pool), ...random.some(pool, 0.15)].map((file) => {
    const led = weak ? [random.pick(names), ...random.some(names, 0.25)] : ["sha256", ...random.some(["sha1"])];
    const row = Object.fromEntries(led.map((name) => [name, file[name]]));
    return weak && row.sha256 && file.bytes.length > 0 && random() < 0.2 ? { ...row, md5: file.sha1.slice(8) } : row;
  });
  const source = join(folder, `feed${random.below(2)}`, "list");
  mkdirSync(dirname(source), { recursive: true });
  const written = [...rows.map((row) => (random() < 0.2 ? { ...zeros, ...row } : row)), ...random.some([zeros], 0.2)];
  writeFileSync(source, written.map((row) => `${JSON.stringify(row)}\n`).join(""));
  const name = random() < 0.4 ? `set${random.below(2)}` : undefined;
  const said = judgement(random);
  const mentions = rows.map((row) => ({ row, around: [], level: "root", isInput: true, marks: new Set() }));
  const addition = { kind: "set", name, source, mentions, ...said };
  return {
    addition,
    told: ["import", basename(dirname(source)), rows.map(labelOf), { name, ...said }],
    write: (repo, dry) => repo.import(source, { name, ...said, ...dry }),
    apply: () => model.put(addition),
  };
}

function tagChange(random) {
  if (random() < 0.4) {
    const verdict = random.pick(["good", "known", "bad"]);
    return { given: { verdict }, change: { ...verdictChanges[verdict], verdict } };
  }
  const given = { [random.pick(["add", "remove"])]: [random.pick(["clean", "infected", "unknown", "x"])] };
  return { given, change: { add: [], remove: [], ...given } };
}

async function tagFile({ random, model, repo, weak }) {
  const { sha256, label } = random.pick(weak ? files : files.filter((file) => !twins.includes(file)));
  const { given, change } = tagChange(random);
  const listed = model.records().filter((record) => record.sha256 === sha256 && record.listed);
  if (listed.length > 1 || (listed.length === 0 && given.remove)) return undefined;
  if (listed[0] && change.remove.includes("infected") && model.condemnsATwinToo(listed[0]))
    return void expect((await rejection(repo.tag(sha256, given))).code).toBe("AMBIGUOUS");
  return {
    change,
    told: ["tag", label, given],
    write: (repo, dry) => repo.changeTags(sha256, given, dry),
    apply: () => model.tagFile(listed[0] ?? { sha256 }, change),
  };
}

function tagPackage({ random, model, realNames }) {
  const key = random.pick([...model.origins].flatMap(([key, { kind }]) => (kind === "package" ? [key] : [])));
  if (!key) return undefined;
  const { given, change } = tagChange(random);
  const members = given.verdict === "bad" && random() < 0.5;
  return {
    change,
    told: ["tag", realNames.get(key), given, { members }],
    write: (repo, dry) => repo.changeTags(realNames.get(key), { ...given, members }, dry),
    apply: () => model.tagPackage(key, { ...change, members }),
  };
}

function remove({ random, model, realNames }) {
  const key = random.pick([...model.origins.keys()]);
  return (
    key && {
      told: ["remove", realNames.get(key)],
      write: (repo, dry) => repo.remove(realNames.get(key), dry),
      apply: () => void model.origins.delete(key),
    }
  );
}

export const steps = [add, add, add, importList, importList, tagFile, tagFile, tagPackage, tagPackage, remove, remove];
