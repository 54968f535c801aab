import { afterAll, expect } from "bun:test";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import axe from "axe-core";
import { type Browser, chromium } from "playwright-core";
import { testWith } from "../support/needs.ts";
import { afterTest, digestsOf, md5Twins, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { furnish, hostile, site } from "./support.ts";

const test = testWith("chromium");
let browser: Browser | undefined;
afterAll(() => browser?.close());

/** A tab on a furnished site. The test fails if a script throws, the policy is broken, or another host is asked. */
async function tab() {
  const served = await site();
  const addresses = await furnish(served.repository);
  if (!browser?.isConnected()) browser = await chromium.launch({ executablePath: Bun.which("chromium") });
  const context = await browser.newContext({ baseURL: served.url, permissions: ["clipboard-read", "clipboard-write"] });
  const page = await context.newPage();
  page.setDefaultTimeout(60_000);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => /Content.Security.Policy/i.test(message.text()) && faults.push(message.text()));
  page.on("request", (request) => new URL(request.url()).origin !== served.url && faults.push(request.url()));
  afterTest(async () => {
    await context.close();
    expect(faults).toEqual([]);
  });
  async function signIn(role) {
    await page.goto("/sign-in");
    await page.getByLabel("API key").fill(await served.key(role));
    await page.keyboard.press("Enter");
    await page.getByRole("button", { name: "Sign out" }).waitFor();
  }
  return { ...served, addresses, page, signIn };
}

/** A real drop, through the browser's own input. */
async function drop(page, ...files) {
  const session = await page.context().newCDPSession(page);
  for (const type of ["dragEnter", "dragOver", "drop"])
    await session.send("Input.dispatchDragEvent", {
      type,
      x: 200,
      y: 300,
      data: { items: [], files, dragOperationsMask: 1 },
    });
}

async function results(page) {
  await page.locator("#csv").waitFor();
  return page.$$eval("#rows tr", (rows) =>
    rows.map((row) => [...row.cells].slice(0, 3).map((cell) => cell.textContent)),
  );
}

async function violations(page) {
  await page.evaluate(axe.source);
  const found = await page.evaluate(async () => (await window.axe.run({ resultTypes: ["violations"] })).violations);
  const tooWide = await page.evaluate(() => document.documentElement.scrollWidth > innerWidth);
  return [...found.map(({ id, nodes }) => `${id}: ${nodes[0].html}`), ...(tooWide ? ["scrolls sideways"] : [])];
}

const looks = [
  { colorScheme: "light", width: 1280 },
  { colorScheme: "dark", width: 360 },
];

async function wear(page, { colorScheme, width }) {
  await page.emulateMedia({ colorScheme });
  await page.setViewportSize({ width, height: 800 });
}

test("every page passes axe and fits the screen, wide and light, and narrow and dark", async () => {
  const { page, addresses, signIn } = await tab();
  await signIn("admin");
  const found = [];
  const paths = [
    ...Object.values(addresses),
    "/files/abc",
    `/search?q=${sha256("miner")},${sha256("never")}%0A${"no+hash".repeat(40)}`,
  ];
  for (const path of paths.filter((address) => !address.endsWith("/content"))) {
    await page.goto(path);
    if (path === "/docs") await page.locator("summary").first().click();
    if (path === "/check") {
      await drop(page, scratchFolder({ a: "miner", b: "never", c: "listed", [hostile.repeat(8)]: "manual" }));
      await results(page);
    }
    expect(await page.locator("#injected").count()).toBe(0);
    for (const look of looks) {
      await wear(page, look);
      found.push(...(await violations(page)).map((violation) => `${path} ${look.colorScheme} ${violation}`));
    }
  }
  expect(found).toEqual([]);
});

test("a dropped folder is hashed in the browser, and only digests leave it", async () => {
  const { page, repository } = await tab();
  await repository.add(scratchFolder({ twin: md5Twins[0] }), { package: "acme:twin:1" });
  const large = Buffer.alloc(9 * 2 ** 20 + 1, "0123456789a");
  const files = {
    "a/good": "manual",
    "a/b/miner": "miner",
    twin: md5Twins[1],
    listed: "listed",
    large,
    "\u202eempty": "",
  };
  const folder = join(
    scratchFolder(Object.fromEntries(Object.entries(files).map(([path, bytes]) => [`disk/${path}`, bytes]))),
    "disk",
  );
  const formula = join(scratchFolder({ '=1+1,"x"': "formula" }), '=1+1,"x"');
  await page.goto("/check");
  const sent = [];
  page.on("request", (request) => request.postData() && sent.push(...request.postDataJSON().files));
  await drop(page, folder, formula);
  const rows = await results(page);
  expect(rows.map(([verdict]) => verdict)).toEqual([
    "bad",
    "unknown",
    "unknown",
    "unknown",
    "unknown",
    "known",
    "good",
  ]);
  expect(rows).toContainEqual(["unknown", "disk/twin", ""]);
  expect(rows).toContainEqual(["unknown", "disk/\\u202eempty", ""]);
  expect(rows[0]).toEqual(["bad", "disk/a/b/miner", "case:dropper:1"]);
  const bySha256 = (left, right) => left.sha256.localeCompare(right.sha256);
  expect(sent.sort(bySha256)).toEqual([...Object.values(files), "formula"].map(digestsOf).sort(bySha256));

  const [download] = await Promise.all([page.waitForEvent("download"), page.click("#csv")]);
  const csv = readFileSync(await download.path(), "utf8")
    .trim()
    .split("\r\n");
  expect(csv).toHaveLength(8);
  expect(csv).toContainEqual(expect.stringContaining(`"unknown","'=1+1,""x""","7","${sha256("formula")}"`));
  await page.getByRole("button", { name: "good 1" }).click();
  expect(await results(page)).toEqual([["good", "disk/a/good", "acme:editor:1 and 1 more"]]);
});

test("an unreadable file, a failed lookup and a lost worker are errors, never unknown", async () => {
  const { page, repository } = await tab();
  const folder = scratchFolder({ gone: "never", changed: "never", kept: "manual" });
  const pick = (...names) =>
    page.setInputFiles(
      "#pick-files",
      names.map((name) => join(folder, name)),
    );
  await page.goto("/check");
  // Holds the worker back until the files are no longer what was chosen.
  await page.route("**/hasher.browser.js", (route) => {
    rmSync(join(folder, "gone"), { force: true });
    writeFileSync(join(folder, "changed"), "something else");
    return route.continue();
  });
  await pick("changed", "gone", "kept");
  const unreadable = (name) => ["error", name, expect.stringContaining("Cannot read it")];
  expect((await results(page)).sort()).toEqual([
    unreadable("changed"),
    unreadable("gone"),
    ["good", "kept", expect.any(String)],
  ]);

  await page.route("**/hasher.browser.js", (route) => route.abort(), { times: 1 });
  await pick("kept");
  expect(await results(page)).toEqual([["error", "kept", expect.stringContaining("worker failed")]]);

  await repository.close();
  await pick("kept");
  expect(await results(page)).toEqual([["error", "kept", expect.stringContaining("The lookup failed")]]);
  expect(await page.textContent("#errors")).toContain("1 could not be checked");
});

test("many files are paged, with the bad one first, and stopping leaves the rest as errors", async () => {
  const { page } = await tab();
  const folder = scratchFolder({
    ...Object.fromEntries(Array.from({ length: 1200 }, (_, at) => [`f${at}`, `${at}`])),
    z: "miner",
  });
  await page.goto("/check");
  await drop(page, folder);
  const rows = await results(page);
  expect([rows.length, rows[0][0]]).toEqual([200, "bad"]);
  await page.click("#next");
  expect(await page.textContent("#range")).toBe("201 to 400 of 1,201");

  await page.route("**/check", () => page.click("#stop"), { times: 1 });
  await page.setInputFiles("#pick-files", join(folder, "z"));
  expect(await results(page)).toEqual([["error", "z", "Stopped before it was checked."]]);
});

test("by keyboard: look up, copy a hash, edit tags, download and sign out", async () => {
  const { page, signIn, repository } = await tab();
  await signIn("curate");
  expect(await page.evaluate(() => document.cookie)).toBe("");
  await page.keyboard.press("/");
  await page.keyboard.insertText(digestsOf("manual").md5);
  await page.keyboard.press("Enter");
  await page.waitForURL(/\/files\//);
  await page.getByRole("button", { name: "Copy the SHA-256" }).press("Enter");
  await page.getByRole("status").getByText("Copied").waitFor();
  expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(sha256("manual"));

  await page.getByRole("checkbox", { name: "clean" }).press("Space");
  await page.getByLabel("Tags to add").fill("reviewed");
  await page.keyboard.press("Enter");
  await page.locator(".finding.known").waitFor();
  expect((await repository.files.show(sha256("manual"))).tags).toEqual(["office", "reviewed"]);
  const [download] = await Promise.all([
    page.waitForEvent("download"),
    page.getByRole("link", { name: "Download" }).press("Enter"),
  ]);
  expect(readFileSync(await download.path(), "utf8")).toBe("manual");
  await page.getByRole("button", { name: "Sign out" }).press("Enter");
  await page.getByRole("link", { name: "Sign in" }).waitFor();
});

test("an upload becomes a job, and a retried job shows its progress live", async () => {
  const { page, signIn, repository, addresses } = await tab();
  await signIn("curate");
  await page.goto("/jobs");
  const folder = scratchFolder({ one: "first upload", two: "second upload" });
  await page.getByLabel("Files or archives").setInputFiles([join(folder, "one"), join(folder, "two")]);
  await page.getByLabel("Package name").fill("a:b:c:d:e:f:g");
  await page.getByRole("button", { name: "Upload" }).click();
  await page.getByRole("alert").getByText("more than six parts").waitFor();
  await page.getByLabel("Package name").fill("acme:upload:1");
  await page.getByLabel("Its files become").selectOption("good");
  await page.getByRole("button", { name: "Upload" }).click();
  await page.waitForURL(/\/jobs\/./);
  await page.locator(".state.finished").waitFor();
  const { items } = await repository.packages.files("acme:upload:1");
  expect(items).toMatchObject([
    { path: "one", verdict: "good" },
    { path: "two", verdict: "good" },
  ]);

  await page.goto(addresses["/jobs/:id"]);
  await page.getByRole("button", { name: "Retry" }).click();
  await page.locator(".state.queued").waitFor();
  const { job, lease } = await repository.claimJob({ queue: "outside", leaseSeconds: 600 });
  await repository.updateJob(job.id, { lease, progress: { done: 3, total: 7 } });
  await page.getByText("3 of 7 sources").waitFor();
  await page.getByRole("button", { name: "Cancel" }).click();
  await page.locator(".state.cancelled").waitFor();
});

test("an upload asks before it replaces a package", async () => {
  const { page, signIn, repository } = await tab();
  await signIn("curate");
  await page.goto("/jobs");
  await page.getByLabel("Files or archives").setInputFiles(join(scratchFolder({ two: "second upload" }), "two"));
  await page.getByLabel("Package name").fill("case:dropper:1");
  await page.getByLabel("Its files become").selectOption("bad");
  await page.getByRole("button", { name: "Upload" }).click();
  await page.getByRole("alert").getByText("takes back that they are bad").waitFor();
  expect(await repository.verdicts([sha256("miner"), sha256("second upload")])).toEqual(["bad", "unknown"]);
  await page.getByRole("button", { name: "Replace it" }).click();
  await page.getByText(`from bad to unknown: ${sha256("miner")}`).waitFor();
  expect(await repository.verdicts([sha256("miner"), sha256("second upload")])).toEqual(["unknown", "bad"]);
});
