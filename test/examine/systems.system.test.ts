import { Database } from "bun:sqlite";
import { expect, test as plainTest } from "bun:test";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import axe from "axe-core";
import { chromium } from "playwright-core";
import { badContent, debianPlants, isAbout, plantAll, rpmPlants } from "../../bench/support/plants.ts";
import {
  addNpmProject,
  bash,
  debianTools,
  makeDebianSystem,
  makeRpmSystem,
  smallSystem,
} from "../../bench/support/systems.ts";
import { installedRpm } from "../../src/formats/unpack/formats/rpm/installed.ts";
import { testWith } from "../support/needs.ts";
import { commandLine, seededRandom, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { served, sorted } from "./support.ts";

// Systems that dpkg, npm and rpm installed from real packages. Each test builds on the one before.

const asRoot = testWith(...debianTools, "rpmbuild", "chromium");
const test = (name, body) =>
  process.getuid() === 0 ? asRoot(name, body, 600_000) : plainTest.skip(`${name} (needs root)`, body);
const [debian, rpm] = [scratchFolder(), scratchFolder()];
const kg = commandLine();
const report = join(scratchFolder(), "case.html");
const examine = async (...args) => sorted((await kg("examine", "--json", ...args)).items);

function expectEachFound(plants, clean, planted) {
  const kinds = plants.map((plant) => [plant.name, planted.findings.find(({ path }) => isAbout(plant, path))?.finding]);
  expect(kinds).toEqual(plants.map(({ name, finding }) => [name, finding]));
  expect(planted.findings.length - clean.findings.length).toBeLessThanOrEqual(1.5 * plants.length);
  expect(planted.errors).toEqual([]);
}

test("from an empty catalog, a clean Debian system is quiet and each plant is found", async () => {
  await makeDebianSystem(debian, smallSystem);
  await addNpmProject(debian, ["semver@7", "ms@2", "@isaacs/cliui@8"]);
  const [root, mirror] = [join(debian, "root"), served(debian)];
  await kg.ok(
    "upstreams",
    "add",
    "debian",
    `apt+${mirror.url}/repository`,
    "--suite",
    "stable",
    "--keyring",
    join(debian, "keyring.gpg"),
  );
  await kg.ok("upstreams", "add", "npm", `npm+${mirror.url}/registry`, "--allow-unsigned");
  const clean = await examine(root, "--fetch");
  expect(clean.summary).toMatchObject({ high: 0, errors: 0, fetched: clean.summary.packages.length });
  expect(clean.summary.medium).toBeLessThanOrEqual(clean.summary.files / 1000);
  const downloads = mirror.requests.filter((path) => /\.deb$|\/-\//.test(path));
  expect([downloads.length, new Set(downloads).size]).toEqual([clean.summary.fetched, clean.summary.fetched]);

  await kg.ok("upstreams", "refresh", "debian");
  await kg.ok("import", join(scratchFolder({ "iocs.txt": sha256(badContent) }), "iocs.txt"), "--verdict", "bad");
  await plantAll(root, debianPlants);
  writeFileSync(join(root, "tmp", "<img src=x onerror=alert(1)>"), "x");
  expectEachFound(debianPlants, clean, await examine(root, "--report", report));
});

test("the report filters and sorts offline, at desktop and phone width", async () => {
  await using browser = await chromium.launch({ executablePath: Bun.which("chromium") });
  const page = await browser.newPage({ offline: true });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => faults.push(message.text()));
  page.on("request", (request) => request.url().startsWith("file:") || faults.push(request.url()));
  await page.goto(`file://${report}`);
  const paths = () => page.locator("#findings tbody tr:visible .path").allTextContents();
  const all = await paths();
  expect(all).toContain("/tmp/<img src=x onerror=alert(1)>");
  await page.getByLabel("Filter").fill("SSHD openssh");
  expect(await paths()).toEqual(["/usr/sbin/sshd"]);
  await page.getByLabel("Filter").fill("");
  await page.getByRole("combobox", { name: "Finding" }).selectOption("bad");
  expect(await paths()).toEqual(["/var/backups/old.tar.gz!payload", "/var/cache/debconf/notes"]);
  await page.getByRole("button", { name: "Path" }).dblclick();
  expect(await paths()).toEqual(["/var/cache/debconf/notes", "/var/backups/old.tar.gz!payload"]);
  await page.getByRole("combobox", { name: "Finding" }).selectOption("");
  await page.evaluate(() => document.querySelectorAll("details").forEach((one) => void one.toggleAttribute("open")));
  for (const width of [1280, 360]) {
    await page.setViewportSize({ width, height: 800 });
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(width);
  }
  expect(faults).toEqual([]);
  await page.evaluate(axe.source);
  expect((await page.evaluate(() => window.axe.run())).violations.map(({ id }) => id)).toEqual([]);
});

test("a clean rpm system has no finding, and each plant is found", async () => {
  await makeRpmSystem(rpm, join(debian, "repository/pool"));
  await kg.ok("add", join(rpm, "rpms"));
  await bash("cp -a root planted", rpm);
  const clean = await examine(join(rpm, "root"));
  expect(clean).toMatchObject({ brief: [], errors: [] });
  await plantAll(join(rpm, "planted"), rpmPlants);
  expectEachFound(rpmPlants, clean, await examine(join(rpm, "planted")));
});

test("what stands only in the log of rpm's database counts, and the log is left as it is", async () => {
  const path = join(rpm, "root/var/lib/rpm/rpmdb.sqlite");
  const live = join(scratchFolder(), "live");
  copyFileSync(path, live);
  using database = new Database(live);
  database.run("pragma journal_mode = wal; delete from Packages where hnum = (select min(hnum) from Packages)");
  for (const ending of ["", "-wal"]) copyFileSync(live + ending, path + ending);
  const log = readFileSync(`${path}-wal`);
  expect((await examine(join(rpm, "root"))).findings).toMatchObject([
    { finding: "unowned", reason: expect.stringMatching(/not installed/) },
  ]);
  expect(readFileSync(`${path}-wal`)).toEqual(log);
});

test("a damaged header gives nothing or its own error (seed 15)", () => {
  using database = new Database(join(rpm, "planted/var/lib/rpm/rpmdb.sqlite"));
  const [[blob]] = database.query("select blob from Packages order by length(blob)").values();
  expect(installedRpm(blob).files()).not.toBeEmpty();
  const random = seededRandom(15);
  for (let round = 0; round < 2000; round++) {
    const damaged = Buffer.from(blob);
    for (let hits = 0; hits < 4; hits++) damaged[Math.floor(random() * 1100)] = random.pick([0, 1, 127, 255]);
    try {
      installedRpm(damaged)?.files();
    } catch (error) {
      expect(error.code).toBe("BAD_ARCHIVE");
    }
  }
});
