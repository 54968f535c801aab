import { describe, expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { makeRdsDatabase, rdsDelta } from "../../src/formats/hashlists/testing/rds.ts";
import { digestsOf, opened, rejection, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { fileWith, fronts, verdictsOf } from "./support.ts";

const file = (content, packageId, name = `${content}.exe`) => ({ content, name, packageId });
const release = {
  files: [file("editor", 1), file("shared", 1), file("shared", 2), file("keylogger", 2), file("loose", 99)],
  packages: [
    { id: 1, name: "Editor" },
    { id: 1, name: "Editor", language: "German" },
    { id: 2, name: "Spy", vendor: "Shady", type: "Hacker Tool" },
  ],
};
const database = (options) => makeRdsDatabase(join(scratchFolder(), "rds.db"), release, options);
const delta = (changes) => fileWith(rdsDelta(changes));
const sqlDelta = (...statements) => fileWith(`BEGIN TRANSACTION;\n${statements.join("\n")}\nCOMMIT;\n`);
const upper = (content, algorithm) => `${algorithm}='${digestsOf(content)[algorithm].toUpperCase()}'`;
const whole = (content) => ["sha256", "sha1", "md5"].map((algorithm) => upper(content, algorithm)).join(" AND ");

describe.each(fronts)("NSRL RDSv3, %s", (_, open) => {
  const packagesOf = async (repo, content) => (await repo.lookup([sha256(content)]))[0].packages;
  async function withRelease(options) {
    const repo = await open();
    await repo.import(database(), options);
    return repo;
  }

  test.each(["minimal", "full"])("a %s database becomes packages and tags, and is left as it was", async (kind) => {
    const [repo, path] = [await open(), database({ full: kind === "full", wal: true })];
    const before = [readdirSync(dirname(path)), readFileSync(path)];
    expect(await repo.import(path)).toMatchObject({
      name: "nsrl-modern",
      rows: 5,
      members: 5,
      newFiles: 4,
      products: 2,
    });
    expect([readdirSync(dirname(path)), readFileSync(path)]).toEqual(before);
    expect(await repo.lookup([digestsOf("shared").md5, sha256("loose")])).toMatchObject([
      { verdict: "known", size: 6, packages: ["Acme:Editor:1.0", "Shady:Spy:1.0"], tags: ["hacker-tool", "utility"] },
      { verdict: "known", packages: [], sets: ["nsrl-modern"] },
    ]);
    const output = join(scratchFolder(), "out");
    await repo.export(output, { format: "sha256sum", match: "-hacker-tool" });
    expect(
      readFileSync(output, "utf8")
        .match(/\w+(?=\.exe)/g)
        .sort(),
    ).toEqual(["editor", "loose"]);
    await repo.remove("nsrl-modern");
    expect(await repo.stats()).toMatchObject({ files: 0, packages: 0, vendors: 0 });
  });

  test("a delta inserts and deletes, and applying it twice changes nothing more", async () => {
    const repo = await withRelease({ verdict: "good", tags: ["nist"] });
    const path = delta({
      files: [file("patch", 1), file("game", 3)],
      packages: [{ id: 3, name: "Game", type: "Game" }],
      deleted: [file("shared", 2), file("keylogger", 2), file("loose", 99)],
    });
    for (const replaced of [
      { added: 2, removed: 3 },
      { added: 0, removed: 0 },
    ]) {
      expect(await repo.import(path)).toMatchObject({ name: "nsrl-modern", members: 4, replaced });
      expect(await repo.lookup(["editor", "shared", "patch", "game", "keylogger", "loose"].map(sha256))).toMatchObject([
        ...Array(3).fill({ verdict: "good", packages: ["Acme:Editor:1.0"], tags: ["clean", "nist", "utility"] }),
        { verdict: "good", packages: ["Acme:Game:1.0"], tags: ["clean", "game", "nist"] },
        ...Array(2).fill({ verdict: "unknown", tags: [] }),
      ]);
      expect(await repo.packages.show("acme:editor:1.0")).toMatchObject({
        memberCount: 3,
        metadata: { ProductCode: "1" },
      });
    }
  });

  test("an update moves a row, also when applied twice", async () => {
    const repo = await withRelease();
    const path = sqlDelta(`UPDATE FILE SET package_id=2, file_name='b.exe' WHERE ${whole("editor")} AND package_id=1;`);
    for (const _ of [1, 2]) {
      expect((await repo.import(path, { name: "nsrl-modern" })).members).toBe(5);
      expect((await repo.files.show(sha256("editor"))).origins).toMatchObject([
        { name: "Shady:Spy:1.0", path: "b.exe" },
      ]);
    }
    expect((await repo.files.search({ name: "editor.exe" })).total).toBe(0);
  });

  test("statements take effect in their order, and a deletion takes only the rows that it names", async () => {
    const repo = await withRelease();
    const insert = (content) => rdsDelta({ files: [file(content, 1)] }).split("\n")[1];
    const path = sqlDelta(
      ...["md5", "sha1", "sha256"].flatMap((name) => [insert(name), `DELETE FROM FILE WHERE ${upper(name, name)};`]),
      `DELETE FROM FILE WHERE ${upper("back", "sha1")};`,
      insert("back"),
      `DELETE FROM FILE WHERE ${upper("shared", "md5")};`,
      `DELETE FROM FILE WHERE ${whole("editor")} AND package_id=77;`,
      `DELETE FROM FILE WHERE ${whole("keylogger")} AND file_name='other.exe';`,
    );
    await repo.import(path, { name: "nsrl-modern" });
    expect(await verdictsOf(repo, ...["md5", "sha1", "sha256", "shared"].map(sha256))).toEqual(
      Array(4).fill("unknown"),
    );
    expect(await verdictsOf(repo, ...["back", "editor", "keylogger"].map(sha256))).toEqual(Array(3).fill("known"));
  });

  test("a delta may add a type to an earlier product, and name an earlier maker by its code", async () => {
    const repo = await withRelease({ verdict: "good" });
    const text = rdsDelta({
      files: [file("new", 5)],
      packages: [
        { id: 1, name: "Editor", type: "Hacker Tool" },
        { id: 5, name: "New" },
      ],
    });
    await repo.import(fileWith(text.replace(/^INSERT INTO MFG.*\n/m, "")), { tags: ["june"] });
    expect((await repo.lookup([sha256("editor")]))[0].tags).toEqual(["clean", "hacker-tool", "june", "utility"]);
    expect(await packagesOf(repo, "new")).toEqual(["Acme:New:1.0"]);
  });

  test("a delta that is cut short, holds other SQL or turns the verdict changes nothing", async () => {
    const repo = await withRelease();
    const text = rdsDelta({ files: [file("new", 1)], deleted: [file("editor", 1)] });
    expect((await rejection(repo.import(fileWith(text.replace("COMMIT;", ""))))).message).toContain("cut short");
    expect((await rejection(repo.import(fileWith(text.replace("COMMIT;", "DROP TABLE files; COMMIT;"))))).code).toBe(
      "BAD_ROW",
    );
    expect((await rejection(repo.import(fileWith(text), { verdict: "bad" }))).code).toBe("CONFLICT");
    expect(await verdictsOf(repo, sha256("new"), sha256("editor"))).toEqual(["unknown", "known"]);
  });
});

test("of two deltas at once, both count or the later is refused", async () => {
  const repo = await opened();
  await repo.import(database());
  const names = ["first", "second"];
  const outcomes = await Promise.all(
    names.map((name, at) =>
      repo.import(delta({ files: [file(name, 3 + at)], packages: [{ id: 3 + at, name }] })).then(
        () => "done",
        (error) => error.code,
      ),
    ),
  );
  expect(outcomes.toSorted()).toBeOneOf([
    ["done", "done"],
    ["CONFLICT", "done"],
  ]);
  expect((await repo.lookup(names.map(sha256))).map(({ verdict, packages }) => [verdict, packages])).toEqual(
    names.map((name, at) => (outcomes[at] === "done" ? ["known", [`Acme:${name}:1.0`]] : ["unknown", []])),
  );
});
