import { expect } from "bun:test";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { commandLine, run } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { cataloguedSystem, program, put, test } from "./support.ts";

const hostile = '=1+1,"\x1b[2J\n<img src=x onerror=alert(1)>\u202e';

async function planted() {
  const system = await cataloguedSystem();
  put(system.root, {
    "usr/bin/shell": program("evil!"),
    [`etc/cron.d/${hostile}`]: "x",
    "lib/apk/db/installed": "P:a",
  });
  await system.sh("ln -s =cmd etc/link; rm usr/share/tools/template; chmod u+s usr/lib/liba.so.1");
  return { ...system, kg: commandLine(system.repo.data) };
}

test("each output keeps names as text, and records what was examined and what was not read", async () => {
  const { kg, root } = await planted();
  const report = join(scratchFolder(), "case.html");
  const [text, csv, timesketch] = await Promise.all(
    [
      ["--report", report],
      ["--as", "csv"],
      ["--as", "timesketch"],
    ].map((flags) => kg("examine", root, ...flags)),
  );
  const page = readFileSync(report, "utf8");
  for (const output of [text.stdout, csv.stdout, timesketch.stdout, page]) {
    for (const sign of ["\x1b", "\u202e"]) expect(output).not.toContain(sign);
    for (const fact of [root, "knowngood 0.1.0", "/lib/apk/db/installed", "debian:tools:1.0:linux:all"])
      expect(output).toContain(fact);
    expect(output).toMatch(/20\d\d-\d\d-\d\d/);
  }
  expect([text.status, csv.status, timesketch.status]).toEqual([1, 1, 1]);
  expect(text.stdout).toStartWith("high    modified      /usr/bin/shell  debian:tools:1.0:linux:all\n");
  expect(page).not.toContain("<img");
  expect(csv.stdout).toContain(",'=cmd,");
  expect(csv.stdout).toContain('"/etc/cron.d/=1+1,""\\x1b[2J\\x0a<img');
  for (const event of timesketch.items) {
    expect(event).toMatchObject({ message: expect.any(String), timestamp_desc: expect.any(String) });
    expect(event.timestamp).toBe(Date.parse(event.datetime) * 1000);
  }
});

test("what --as accept prints accepts each finding", async () => {
  const { kg, root } = await planted();
  const rules = join(scratchFolder(), "accepted.toml");
  writeFileSync(rules, (await kg("examine", root, "--as", "accept")).stdout);
  const { status, items } = await run(["examine", root, "--json", "--data", kg.data], {
    env: { KNOWNGOOD_EXAMINE_RULES: rules },
  });
  expect([status, items.at(-1).summary.accepted]).toEqual([0, 6]);
});

test("a slip is an error before any work, and an inventory's damage is one after it", async () => {
  const { kg, root, sh } = await planted();
  const slips = [
    [[root, "--report", join(root, "usr/case.html")], /into the evidence/],
    [[root, "--report", join(root, "../absent/case.html")], /cannot write/],
    [[join(root, "absent")], /no such file or folder/],
    [[root, "--as", "csv", "--json"], /not both/],
  ];
  for (const [args, stderr] of slips)
    expect(await kg("examine", ...args)).toMatchObject({
      status: 2,
      stdout: "",
      stderr: expect.stringMatching(stderr),
    });
  expect(existsSync(join(root, "usr/case.html"))).toBe(false);
  await sh("echo x > var/lib/dpkg/diversions");
  expect(await kg("examine", root)).toMatchObject({
    status: 2,
    stdout: expect.stringMatching(/modified/),
    stderr: expect.stringMatching(/diversion/),
  });
});

test("with no catalog it ranks by the system's own checksums, and says what to run next", async () => {
  const { root } = await planted();
  const { status, stdout, stderr } = await run(["examine", root]);
  expect([status, stdout.split("\n", 1)[0]]).toEqual([
    1,
    "high    modified      /usr/bin/shell  debian:tools:1.0:linux:all",
  ]);
  expect(stderr).toContain("knowngood upstreams add debian apt+URL");
});

test("check --only takes the states of an audit, and renamed", async () => {
  const { kg, root, sh } = await planted();
  await sh("cp usr/bin/list usr/disguised");
  const paths = async (...flags) =>
    (await kg("check", root, "--json", ...flags)).items.map(({ path }) => path.slice(root.length));
  const audit = ["--package", "debian:tools:1.0:linux:all"];
  expect(await paths(...audit, "--only", "modified,missing")).toEqual(["/usr/bin/shell", "/usr/share/tools/template"]);
  expect(await paths("--only", "renamed")).toEqual(["/usr/disguised"]);
  expect(await kg("check", root, "--only", "missing")).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/needs --package/),
  });
});
