import { describe, expect, test } from "bun:test";
import {
  chmodSync,
  mkdirSync,
  readdirSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { newSkipped, walk } from "../../src/features/scan/index.ts";
import { testWith } from "../support/needs.ts";
import {
  afterTest,
  command,
  commandLine,
  digestsOf,
  environment,
  newDataFolder,
  opened,
  sha256,
} from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";

const shell = (script, cwd) => Bun.spawnSync(["bash", "-ec", script], { cwd }).stdout.toString();
const testWithMounts = test.skipIf(!Bun.which("unshare") || !Bun.spawnSync(["unshare", "-m", "true"]).success);

/** What to run under so that permissions count. If `nobody` cannot reach the checkout, root gives up overriding them. */
function unprivileged() {
  if (process.getuid() !== 0) return [];
  const nobody = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"];
  if (Bun.spawnSync([...nobody, "test", "-r", command[1]]).success) return nobody;
  return ["setpriv", "--bounding-set=-dac_override,-dac_read_search", "--inh-caps=-all"];
}

/** Runs a script whose mounts nobody else sees. `kg` is the command line. */
function withPrivateMounts(script, cwd) {
  const { stdout, stderr } = Bun.spawnSync(
    ["unshare", "-m", "bash", "-c", `program=("$@"); kg() { "\${program[@]}" "$@"; }\n${script}`, "bash", ...command],
    { cwd, env: environment() },
  );
  return { lines: stdout.toString().trim().split("\n"), stderr: stderr.toString() };
}

describe("a hostile disk", () => {
  const deep = `${"deep/".repeat(600)}file`;
  const plain = ["-rf", "line\nbreak", "esc\x1b[2J\x07", "csi\x9b2J", "txt.\u202eexe", " ", "n".repeat(255), deep];

  function hostileFolder() {
    const folder = scratchFolder({ empty: "", sparse: "", ...Object.fromEntries(plain.map((name) => [name, name])) });
    truncateSync(join(folder, "sparse"), 20_000_000);
    for (const byte of [0xfe, 0xff]) writeFileSync(Buffer.from([...Buffer.from(`${folder}/bad`), byte]), String(byte));
    const links = { loop: "loop", up: ".", dangling: "gone", out: scratchFolder({ outside: "outside" }) };
    for (const [name, target] of Object.entries(links)) symlinkSync(target, join(folder, name));
    shell("mkfifo fifo; mknod device c 1 5 || mkfifo device", folder);
    const socket = Bun.listen({ unix: join(folder, "socket"), socket: { data: () => undefined } });
    afterTest(() => socket.stop());
    return folder;
  }

  test("odd files are added and checked, links and special files are counted, and no name reaches the terminal", async () => {
    const kg = commandLine(newDataFolder(), { cwd: hostileFolder() });
    const added = await kg.ok("add", ".", "--package", "a:b");
    const [text, json, hashed, shown] = await Promise.all(
      ["check .", "check . --json", "hash .", "packages show a:b"].map((line) => kg.ok(...line.split(" "))),
    );
    expect(Object.fromEntries(json.items.map(({ path, sha256 }) => [path.slice(2), sha256]))).toEqual({
      ...Object.fromEntries(plain.map((name) => [name, sha256(name)])),
      empty: sha256(""),
      sparse: sha256(Buffer.alloc(20_000_000)),
      "bad\\xfe": sha256("254"),
      "bad\\xff": sha256("255"),
    });
    expect(text.stdout.match(/^.+$/gm).map((line) => line.slice(0, 4))).toEqual(Array(12).fill("good"));
    expect(added.stderr).toMatch(/^knowngood: created.*\nadded .*; skipped 4 links, 3 special files\nverdicts.*\n$/);
    for (const { stderr } of [text, hashed]) expect(stderr).toMatch(/^[^\n]*; skipped 4 links, 3 special files\n$/);
    for (const { stdout } of [text, json, hashed, shown]) expect(stdout).toMatch(/^[ -~\n]+$/);
  });

  test("a path given as an argument is followed, but a FIFO or a device is an error even there", async () => {
    const cwd = scratchFolder({ "real/a": "a" });
    shell("ln -s real folder; ln -s real/a file; mkfifo fifo", cwd);
    const kg = commandLine(newDataFolder(), { cwd });
    await kg.ok("add", "folder");
    const { items, stderr } = await kg("check", "fifo", "/dev/zero", "gone\x1b[2J", "folder", "file", "--json");
    expect(items.map((item) => item.verdict ?? item.error.code)).toEqual([
      ...Array(3).fill("UNREADABLE"),
      "good",
      "good",
    ]);
    expect(items[2].error.message + stderr).toMatch(/^[ -~\n]+$/);
    expect(stderr).not.toContain("warning");
  });

  test("a tree deeper than the system's longest path is an error there, and the rest is read", async () => {
    const folder = scratchFolder({ z: "z" });
    shell(`for level in $(seq 45); do mkdir ${"d".repeat(200)}; cd ${"d".repeat(200)}; done; printf a > a`, folder);
    const results = await Array.fromAsync((await opened()).check(folder));
    expect(results.map((item) => item.sha256 ?? item.error.code)).toEqual(["UNREADABLE", sha256("z")]);
  });

  test("a folder that vanishes during the walk is an error, and the walk goes on", async () => {
    const folder = scratchFolder({ a: "", "b/c": "", d: "" });
    const seen = [];
    for await (const { relative, error } of walk(folder, newSkipped())) {
      seen.push(error ? `${relative} ${error.code}` : relative);
      rmSync(join(folder, "b"), { recursive: true, force: true });
    }
    expect(seen).toEqual(["a", "b UNREADABLE", "d"]);
  });

  testWith("setpriv")("what a user may not read is an error, and the rest is done", async () => {
    const cwd = scratchFolder({ "disk/a": "a", "disk/closed/b": "b", "disk/secret": "c", "disk/z": "z" });
    chmodSync(cwd, 0o777);
    shell("chmod 0 disk/closed disk/secret", cwd);
    afterTest(() => shell("chmod 700 disk/closed", cwd));
    const kg = commandLine(join(cwd, "data"), { cwd, prefix: unprivileged() });
    const added = await kg("add", "disk");
    expect([added.status, added.stdout]).toEqual([2, expect.stringContaining("incomplete")]);
    expect(added.stderr).toContain('cannot read "disk/secret": permission denied');
    const { items, status, stderr } = await kg("check", "disk", "--json");
    expect(items.map((item) => item.verdict ?? item.error.code)).toEqual(["good", "UNREADABLE", "UNREADABLE", "good"]);
    expect([status, stderr]).toEqual([2, expect.stringContaining("2 errors")]);
  });

  testWithMounts("a folder that is mounted inside itself, and the kernel's files, are passed over", () => {
    const script =
      "mount --bind disk disk/again; mount -t proc proc disk/proc || mount --rbind /proc disk/proc; kg hash disk --json";
    const cwd = scratchFolder({ "disk/a": "a" });
    for (const name of ["again", "proc"]) mkdirSync(join(cwd, "disk", name));
    const { lines, stderr } = withPrivateMounts(script, cwd);
    expect(lines.map((line) => JSON.parse(line))).toEqual([{ path: "disk/a", ...digestsOf("a"), size: 1 }]);
    expect(stderr).toContain("skipped 1 link, 1 special file");
  });
});

describe("the data folder", () => {
  test("add skips it, and check writes nothing into a tree that holds it", async () => {
    const cwd = scratchFolder({ a: "a", "sub/b": "b" });
    const kg = commandLine("sub/data", { cwd });
    for (let round = 0; round < 2; round++)
      expect((await kg.ok("add", ".")).stderr).toMatch(/from 2 files .*; skipped knowngood's own data/);
    utimesSync(join(cwd, "a"), 1, 2);
    // SQLite keeps its locks in files beside the catalog.
    const state = () => shell("find . -type f ! -name '*-shm' ! -name '*-wal' -printf '%p %s %T@ %C@\\n' | sort", cwd);
    const before = state();
    expect((await kg.ok("check", ".", "--json")).items.map(({ path }) => path)).toEqual(["./a", "./sub/b"]);
    expect(state()).toBe(before);
    expect(statSync(join(cwd, "a")).atimeMs).toBe(1000);
  });

  test("several commands at once on a new one all succeed", async () => {
    const kg = commandLine();
    const contents = ["a", "b", "c", "d"];
    const adds = contents.map((own) => kg.ok("add", scratchFolder({ own, shared: "shared" })));
    const [reader] = await Promise.all([kg("stats"), kg.key("read"), ...adds]);
    // One that only reads may come before all the others.
    expect(reader.status === 0 || reader.stderr.includes("there is no catalog")).toBe(true);
    const repo = await opened({ data: kg.data });
    expect(await repo.stats()).toMatchObject({ files: 5, storedFiles: 5, packages: 4, verdicts: { good: 5 } });
    expect(await new Response(await repo.get(sha256("shared"))).text()).toBe("shared");
  });
});

describe("a full disk", () => {
  testWithMounts.each([
    ["the store", "kg add large"],
    ["the catalog", "cat /dev/zero > disk/filler; kg add many --no-content"],
    ["the collector", "kg add many --package a:b:1 >&2; kg remove a:b:1 >&2; cat /dev/zero > disk/filler; kg gc"],
    ["the output", "cat /dev/zero > disk/filler; kg hash many > disk/list"],
  ])("under %s is a clear error, and loses nothing", (_, failing) => {
    const many = Object.fromEntries(Array.from({ length: 300 }, (_, at) => [`many/${at}`, `file ${at}`]));
    const cwd = scratchFolder({ "small/a": "a", "large/b": Buffer.alloc(5_000_000, "b"), ...many });
    mkdirSync(join(cwd, "disk"));
    const { lines, stderr } = withPrivateMounts(
      `mount -t tmpfs -o size=3m tmpfs disk || exit; export KNOWNGOOD_DATA=disk/data
      kg add small >&2; ${failing}; echo $?
      mount -o remount,size=30m disk
      kg check small large many/0 | cut -d' ' -f1; kg get ${sha256("a")}; echo
      kg add large many >&2; echo $?`,
      cwd,
    );
    expect(stderr).toMatch(/disk.* is full.*\[DISK_FULL\]/);
    expect(lines).toEqual(["2", "good", "unknown", "unknown", "a", "0"]);
    expect(readdirSync(join(cwd, "disk"))).toEqual([]);
  });
});

test("once its commands have ended, the catalog's one file holds everything", async () => {
  const kg = commandLine();
  await kg.ok("add", scratchFolder({ a: "a", b: "b" }));
  await kg.ok("tag", sha256("b"), "--add", "infected");
  const copy = commandLine(scratchFolder({ "catalog.db": await Bun.file(join(kg.data, "catalog.db")).bytes() }));
  const { items } = await copy("lookup", "--json", sha256("a"), sha256("b"));
  expect(items.map(({ verdict }) => verdict)).toEqual(["good", "bad"]);
});
