import { Database } from "bun:sqlite";
import { describe, expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { buildProgram } from "../../src/app/cli/program.ts";
import { commandLine, digestsOf, newDataFolder, opened, run, sha256, spawn } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";

const name = "acme:editor:2.1";
const release = { "bin/bash": "a shell", "bin/ls": "a lister", empty: "" };

async function withRelease(files = {}) {
  const repo = await opened();
  await repo.add(scratchFolder(release), { package: name, tags: ["editor"] });
  const cwd = scratchFolder(files);
  return { repo, cwd, kg: commandLine(repo.data, { cwd }) };
}

const goodAnswer = (content, matchedBy) => ({
  verdict: "good",
  matchedBy,
  ...digestsOf(content),
  size: content.length,
  tags: ["clean", "editor"],
  packages: [name],
  pureWhite: true,
});

describe("help", () => {
  const withDescendants = (command) => [command, ...command.commands.flatMap(withDescendants)];
  const pathOf = (command) => (command.parent ? `${pathOf(command.parent)} ` : "") + command.name();

  test("every command has a description, and an example that uses it with options that exist", () => {
    let help = "";
    const program = buildProgram(() => () => undefined, { raw: (text) => (help += text) });
    for (const command of withDescendants(program)) {
      help = "";
      command.outputHelp();
      const [usage, examples = ""] = help.split(/^Examples?:$/m);
      const own = examples.split("\n").filter((line) => line.includes(pathOf(command)));
      expect([pathOf(command), own.length > 0, command.description() !== ""]).toEqual([pathOf(command), true, true]);
      if (command.commands.length > 0) continue;
      for (const line of own)
        for (const [flag] of line
          .split(pathOf(command))[1]
          .split("|")[0]
          .matchAll(/(?<= )--[a-z-]+/g))
          expect(usage).toContain(flag);
    }
  });

  test("asking for it is no error, and a usage mistake is", async () => {
    const lines = ["keys create --help", "--version", "chekc", "check", "check . --only fine", "keys create"];
    const results = await Promise.all(lines.map((line) => run(line.split(" "))));
    expect(results.map(({ status }) => status)).toEqual([0, 0, 2, 2, 2, 2]);
    expect(results[0].stdout).toContain("Example:");
    expect(results[2].stderr).toContain("Did you mean check?");
    expect(results[4].stderr).toContain("good, known, unknown, bad");
  });
});

describe("add", () => {
  test("takes a folder or a file, with a verdict and tags, and with or without the bytes", async () => {
    const kg = commandLine(newDataFolder(), { cwd: scratchFolder({ "tool/a": "a", "tool/b/c": "c", d: "d", e: "e" }) });
    const { stdout, stderr } = await kg.ok("add", "tool", "--package", name);
    expect(stdout).toBe(`good     ${name}  2 files\n`);
    expect(stderr).toMatch(
      /^knowngood: created a new repository.*\nadded 1 package from 2 files \(2 B\) in .* s; 2 new records\nverdicts changed: 2 from unknown to good\n$/,
    );
    const known = await kg.ok(
      "add",
      "d",
      "--verdict",
      "known",
      "--tag",
      "One",
      "--tag",
      "two",
      "--no-content",
      "--json",
    );
    expect(known.items).toMatchObject([{ tags: ["one", "two"] }]);
    expect((await kg("add", "gone", "e", "--verdict", "bad")).status).toBe(2);
    expect(await kg.verdicts(..."acde".split("").map(sha256))).toEqual(["good", "good", "known", "bad"]);
    expect(await kg("get", sha256("d"))).toMatchObject({ status: 2, stderr: expect.stringContaining("NO_CONTENT") });
  });
});

describe("check", () => {
  test("prints the fixed JSON shape, and an error outranks a finding", async () => {
    const { kg } = await withRelease({ "disk/ls": "a lister", "disk/new": "new" });
    const { items, status } = await kg("check", "disk", "gone", "--json");
    expect(items).toEqual([
      { path: "disk/ls", ...goodAnswer("a lister", "sha256") },
      { path: "disk/new", verdict: "unknown", ...digestsOf("new"), size: 3, tags: [], packages: [], pureWhite: false },
      { path: "gone", error: { code: "UNREADABLE", message: expect.any(String) } },
    ]);
    expect(status).toBe(2);
  });

  test("names the package, and only unknown and bad are findings, also when hidden", async () => {
    const { kg, repo, cwd } = await withRelease({ ls: "a lister", meh: "meh", evil: "evil" });
    await repo.add(join(cwd, "meh"), { verdict: "known", package: "a:meh" });
    await repo.add(join(cwd, "evil"), { verdict: "bad" });
    expect((await kg.ok("check", "ls", "meh")).stdout).toBe(`good     ls  ${name}\nknown    meh  a:meh\n`);
    expect(await kg("check", ".", "--only", "known")).toMatchObject({ status: 1, stdout: "known    ./meh  a:meh\n" });
  });

  test("warns of a known file under a name that it never had", async () => {
    const { kg } = await withRelease({ sshd: "a shell", "elsewhere/bash": "a shell", lock: "" });
    const { stderr, items } = await kg.ok("check", ".", "--json");
    expect(items.map(({ path, knownAs }) => [path, knownAs])).toEqual([
      ["./elsewhere/bash", undefined],
      ["./lock", undefined],
      ["./sshd", ["bash"]],
    ]);
    expect(stderr).toStartWith('warning: "./sshd" is known, but never under this name; it is known as "bash"\nchecked');
  });

  test("says how many such warnings it held back, also with --only", async () => {
    const { kg } = await withRelease(Object.fromEntries(Array.from({ length: 103 }, (_, at) => [at, "a shell"])));
    const lines = (await kg.ok("check", ".", "--only", "bad")).stderr.trim().split("\n");
    expect(lines).toHaveLength(102);
    expect(lines[100]).toStartWith("warning: 3 more");
  });
});

describe("lookup and get", () => {
  test("lookup answers in order, repeats included, from arguments, a file and a pipe", async () => {
    const { sha1, md5 } = digestsOf("a shell");
    const hashes = [md5, sha256("new"), sha1, md5];
    const { kg } = await withRelease();
    const expected = [
      { query: md5, ...goodAnswer("a shell", "md5") },
      { query: hashes[1], verdict: "unknown", tags: [], packages: [], pureWhite: false },
      { query: sha1, ...goodAnswer("a shell", "sha1") },
      { query: md5, ...goodAnswer("a shell", "md5") },
    ];
    for (const args of [hashes, ["--from", "list"], ["--from", "-"]]) {
      const { items, status } = await run(["lookup", ...args, "--json", "--data", kg.data], {
        cwd: scratchFolder({ list: hashes.join("\n") }),
        stdin: hashes.join("\n"),
      });
      expect([items, status]).toEqual([expected, 1]);
    }
    expect((await kg.ok("lookup", md5.toUpperCase(), "--json")).items).toMatchObject([{ md5 }]);
  });

  test("get gives the bytes by any digest, and leaves no file when it fails", async () => {
    const { kg, cwd } = await withRelease();
    expect((await kg.ok("get", digestsOf("a shell").md5)).stdout).toBe("a shell");
    await kg.ok("get", sha256(""), "-o", "empty");
    expect((await kg("get", sha256("new"), "-o", "new")).status).toBe(2);
    expect(readdirSync(cwd)).toEqual(["empty"]);
  });

  test("a reader that goes away ends the command without noise", async () => {
    const prefix = ["sh", "-c", '"$@" | head -c 4', "sh"];
    const files = Object.fromEntries(Array.from({ length: 1500 }, (_, at) => [at, ""]));
    const child = spawn(["hash", scratchFolder(files)], { prefix });
    expect([await child.stdout.text(), await child.stderr.text()]).toEqual(["%%%%", ""]);
  });
});

describe("tag, remove, packages and stats", () => {
  test("tag changes a file or a whole package, and remove takes the package's word back", async () => {
    const { kg, repo } = await withRelease();
    const [shell, lister] = [sha256("a shell"), sha256("a lister")];
    const tagged = await kg.ok("tag", shell, "--add", "infected", "--remove", "editor");
    expect(tagged.stdout).toBe(`bad      ${shell}  clean infected\n`);
    expect((await kg.ok("tag", name.toUpperCase(), "--remove", "clean", "--json")).items).toMatchObject([{ name }]);
    expect(await repo.verdicts([shell, lister])).toEqual(["bad", "known"]);
    expect((await kg.ok("remove", name, "--json")).items).toEqual([
      { kind: "package", name, members: 3, forgotten: 2, verdictChanges: [{ from: "known", to: "unknown", count: 2 }] },
    ]);
    expect(await repo.verdicts([shell, lister])).toEqual(["bad", "unknown"]);
    const failures = await Promise.all([
      kg("remove", name),
      kg("tag", shell, "--add", "a b"),
      kg("packages", "show", name),
    ]);
    expect(failures.map(({ status, stderr }) => `${status} ${/\[(\w+)\]/.exec(stderr)[1]}`)).toEqual([
      "2 NOT_FOUND",
      "2 BAD_TAG",
      "2 NOT_FOUND",
    ]);
  });

  test("packages and stats show what was added", async () => {
    const { kg } = await withRelease();
    const lines = [
      "packages list",
      "packages list other --json",
      `packages show ${name} --json`,
      "stats --json",
      "stats",
    ];
    const [list, none, show, stats, statsText] = await Promise.all(lines.map((line) => kg.ok(...line.split(" "))));
    expect(list.stdout).toMatch(/^NAME +VERDICT .*\nacme:editor:2.1 +good +3 .* clean editor\n$/);
    expect(none.items).toEqual([]);
    expect(show.items).toMatchObject([
      { name, vendor: "acme", family: "acme:editor", memberCount: 3 },
      ...Object.entries(release).map(([path, content]) => ({ path, ...digestsOf(content) })),
    ]);
    expect(stats.items).toMatchObject([{ files: 3, packages: 1, storedBytes: 15, verdicts: { good: 3, bad: 0 } }]);
    expect(statsText.stdout).toMatch(/^files +3 \(3 good/);
  });
});

test("keys create prints only the key, which is stored nowhere, and keys list shows a revocation", async () => {
  const kg = commandLine();
  const { stdout } = await kg.ok("keys", "create", "--role", "read", "--label", "ci");
  const [, id, secret] = /^kg_(\w{8})_(\w{64})\n$/.exec(stdout);
  for (const file of readdirSync(kg.data).filter((entry) => entry.startsWith("catalog"))) {
    const bytes = readFileSync(join(kg.data, file));
    expect([bytes.includes(secret), bytes.includes(Buffer.from(secret, "hex"))]).toEqual([false, false]);
  }
  await kg.ok("keys", "revoke", id);
  const time = expect.stringMatching(/^\d{4}-.*Z$/);
  expect((await kg.ok("keys", "list", "--json")).items).toEqual([
    { id, role: "read", label: "ci", createdAt: time, revokedAt: time },
  ]);
});

describe("the catalog", () => {
  test("is not created by a command that only reads", async () => {
    const home = scratchFolder();
    const { status, stderr } = await run(["lookup", sha256("a")], { env: { XDG_DATA_HOME: home } });
    expect([status, stderr, readdirSync(home)]).toEqual([1, expect.stringContaining("there is no catalog"), []]);
  });

  test("of a newer format is refused by readers, writers and the server", async () => {
    const { kg, repo } = await withRelease({ a: "a" });
    await repo.close();
    using catalog = new Database(join(kg.data, "catalog.db"));
    catalog.run("update state set value = 99 where name = 'format_version'");
    for (const result of await Promise.all([kg("check", "a"), kg("add", "a"), kg("serve", "--port", 0)])) {
      expect([result.status, result.stdout]).toEqual([2, ""]);
      expect(result.stderr).toMatch(/has format 99, .* upgrade knowngood .*\[NEWER_FORMAT\]/);
    }
  });

  test("records lastRequested coarsely, and not while a request is being answered", async () => {
    const { kg, repo } = await withRelease();
    const hashes = Object.values(release).map(sha256);
    using catalog = new Database(join(kg.data, "catalog.db"), { readonly: true });
    const written = () => catalog.query("select last_requested from file_requests order by 1").values().flat();
    const server = await kg.serve();
    await server.indexReady();
    await server.verdict(hashes[0]);
    expect(written()).toEqual([]);
    await server.stop();
    const [first] = written();
    await kg.ok("lookup", hashes[0], hashes[1]);
    expect(written()).toEqual([first, expect.any(Number)]);
    expect((await repo.files.show(hashes[0])).lastRequested).toBe(new Date(first).toISOString());
    expect((await repo.files.show(hashes[2])).lastRequested).toBeUndefined();
  });
});
