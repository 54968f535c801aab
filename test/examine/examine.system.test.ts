import { expect } from "bun:test";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { bash } from "../../bench/support/systems.ts";
import { packNpm } from "../../src/network/download/testing/npm-registry.ts";
import { opened, rejection, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { onCatalog } from "../upkeep/support.ts";
import { buildDeb, cataloguedSystem, examined, program, put, smallSystem, test } from "./support.ts";

const tools = "debian:tools:1.0:linux:all";

test("a clean system has no finding, though /usr is merged and a script has set a mode", async () => {
  const { repo, root } = await cataloguedSystem();
  const { brief, groups, summary } = await examined(repo, root);
  expect(brief).toEqual([]);
  expect(groups["modes set by packages"]).toBe(1);
  // Seven files of the packages, and two of their control files.
  expect(summary).toMatchObject({
    verified: 9,
    high: 0,
    medium: 0,
    errors: 0,
    evidence: [root],
    notRead: [],
    notes: [],
  });
  expect(summary.packages).toContainEqual({ name: tools, compared: "all" });
  const all = await examined(repo, root, { all: true });
  expect([all.groups, all.findings.length]).toEqual([{}, summary.low]);
  expect(all.at("/var/lib/dpkg/status")).toMatchObject({ finding: "generated", severity: "low", verdict: "unknown" });
});

test("each path is held against its package, most severe first", async () => {
  const { repo, root, sh } = await cataloguedSystem();
  put(root, {
    "usr/lib/liba.so.1": program("a 1"),
    "usr/lib/libb.so.1": program("b 1"),
    "B.class": "c",
    "C.class": "c",
  });
  await sh(`echo more >> etc/tools.conf; cp bin/list bin/shell; ln -sfn list bin/sh; rm usr/share/tools/template
    chmod u+s bin/list; zip -qm usr/lib/library.jar B.class C.class; zip -qd usr/lib/library.jar A.class`);
  const { brief, at } = await examined(repo, root);
  expect(brief).toEqual([
    "high modified /usr/lib/library.jar",
    "high misplaced /usr/bin/shell",
    "high wrong-version /usr/lib/liba.so.1",
    "high mode-changed /usr/bin/list",
    "high link-changed /usr/bin/sh",
    "medium modified /etc/tools.conf",
    "medium missing /usr/share/tools/template",
  ]);
  expect(at("/usr/lib/library.jar").members).toEqual(["changed B.class", "added C.class", "removed A.class"]);
  expect(at("/usr/lib/liba.so.1").files.map(({ path }) => path)).toEqual(["/usr/lib/liba.so.1", "/usr/lib/libb.so.1"]);
  expect(at("/usr/bin/list")).toMatchObject({
    package: tools,
    verdict: "good",
    sha256: sha256(program("list")),
    type: "application/x-executable",
    mode: "6755",
    uid: process.getuid(),
    rule: "privilege",
  });
  expect(at("/usr/bin/sh").linkTarget).toBe("list");
});

test("a file of a package that was condemned since is bad, and a package that is only known verifies nothing", async () => {
  const { repo, root } = await cataloguedSystem();
  await repo.tag(sha256(program("shell")), { verdict: "bad" });
  await repo.tag("debian:library:2.0:linux:all", { verdict: "known" });
  const { brief, findings, summary } = await examined(repo, root);
  expect(brief).toEqual(["high bad /usr/bin/shell", "medium unverifiable /var/lib/dpkg/info/library.list"]);
  expect(findings[1].reason).toContain("as known, not as good");
  expect(summary.verified).toBe(5);
});

const claims = {
  "forged checksums": `sed -i "s/^.*  bin.shell$/$(md5sum bin/shell | sed 's,/,\\\\/,')/" var/lib/dpkg/info/tools.md5sums`,
  "an invented version":
    "sed -i '/^Package: tools/,/^$/s/^Version:.*/Version: 7/' var/lib/dpkg/status; : > var/lib/dpkg/info/tools.md5sums",
  "a struck entry": "sed -i '/^Package: tools/,/^$/d' var/lib/dpkg/status",
  "a struck entry and list": "sed -i '/^Package: tools/,/^$/d' var/lib/dpkg/status; rm var/lib/dpkg/info/tools.*",
  "an entry marked as removed":
    "sed -i '/^Package: tools/,/^$/s/^Status:.*/Status: deinstall ok config-files/' var/lib/dpkg/status",
  "a local diversion":
    "cp ../shell bin/shell.real; printf '/bin/shell\\n/bin/shell.real\\n:\\n' > var/lib/dpkg/diversions",
  "a diversion in a package's name":
    "cp ../shell bin/shell.real; printf '/bin/shell\\n/bin/shell.real\\nlibrary\\n' > var/lib/dpkg/diversions",
  "an invented package that claims it":
    "printf 'Package: fix\\nVersion: 1\\nStatus: install ok installed\\n' >> var/lib/dpkg/status; echo /bin/shell > var/lib/dpkg/info/fix.list",
  "a claim that it is a setting":
    'sed -i "s,^Conffiles:,&\\n /bin/shell $(md5sum < bin/shell | cut -c1-32)," var/lib/dpkg/status',
};
for (const [name, script] of Object.entries(claims))
  test(`a changed program is not hidden by ${name}`, async () => {
    const { repo, root, folder, sh } = await cataloguedSystem();
    put(folder, { shell: program("shell"), "root/usr/bin/shell": program("evil!") });
    await sh(script);
    const { at, errors } = await examined(repo, root);
    expect(errors).toEqual([]);
    expect(at("/usr/bin/shell")).toMatchObject({
      sha256: sha256(program("evil!")),
      severity: expect.stringMatching(/high|medium/),
    });
  });

test("a package that is there and not installed is one finding", async () => {
  const { repo, root, debs, sh } = await cataloguedSystem();
  await sh(`dpkg-deb -x ${debs.find((deb) => deb.includes("other_"))} .`);
  const { brief, findings } = await examined(repo, root);
  expect(brief).toEqual(["high unowned /usr/bin/other"]);
  expect(findings[0]).toMatchObject({ package: "debian:other:1.0:linux:all", files: [{}, {}] });
});

test("a group hides no program, and an archive no bad file", async () => {
  const { repo, root, sh } = await cataloguedSystem();
  await repo.add(scratchFolder({ sample: "malware" }), { verdict: "bad" });
  put(root, {
    "var/log/plain.log": "a line\n",
    "var/log/program.log": program("x"),
    "var/log/appended.log": Buffer.concat([Buffer.from("a line\n".repeat(100)), program("x")]),
    "var/log/packed.log": program("y"),
    "var/log/data.log": Buffer.alloc(100),
    "var/cache/script": "#!/bin/sh\n",
    "etc/shadow": "root:$6$secret:1:0:99999:7:::\n",
    payload: "malware",
  });
  await sh("gzip var/log/packed.log; zip -qm in.zip payload; tar -czf var/cache/old.tar.gz --remove-files in.zip");
  const { brief, groups, lines } = await examined(repo, root);
  expect(brief).toEqual([
    "high bad /var/cache/old.tar.gz!in.zip!payload",
    "high unowned /var/log/program.log",
    "medium unowned /etc/shadow",
    "medium unowned /var/cache/script",
    "medium unowned /var/log/appended.log",
    "medium unowned /var/log/data.log",
    "medium unowned /var/log/packed.log.gz",
  ]);
  expect(groups.logs).toBe(1);
  expect(JSON.stringify(lines)).not.toContain("secret");
});

test("a folder that no package owns is one finding, beside the programs in it", async () => {
  const { repo, root } = await cataloguedSystem();
  put(root, Object.fromEntries([1, 2, 3, 4, 5].map((number) => [`usr/share/app/${number}/data`, `data ${number}`])));
  put(root, { "usr/share/app/1/run.sh": "true" });
  const { brief, at } = await examined(repo, root);
  expect(brief).toEqual(["medium unowned /usr/share/app", "medium unowned /usr/share/app/1/run.sh"]);
  expect(at("/usr/share/app").files).toHaveLength(5);
});

test("a user's rules come first, and what was accepted returns when it changes", async () => {
  const { repo, root, sh } = await cataloguedSystem();
  put(root, { "etc/cron.d/backup": "nightly", "srv/keys/one": "key", "srv/spool/1": "mail" });
  const rules = join(scratchFolder(), "rules.toml");
  writeFileSync(
    rules,
    `[[place]]\nname = "keys"\nwhy = "ours"\npaths = ["/srv/keys/**"]\n[[generated]]\nname = "mail"\npaths = ["/srv/spool/*"]
    [[accept]]\npath = "/etc/cron.d/backup"\nsha256 = "${sha256("nightly").toUpperCase()}"\n`,
  );
  const first = await examined(repo, root, { rules: [rules] });
  expect(first.findings).toMatchObject([{ path: "/srv/keys/one", severity: "high", rule: "keys" }]);
  expect([first.groups.mail, first.summary.accepted]).toEqual([1, 1]);
  for (const change of ["chmod u+s etc/cron.d/backup", "chmod u-s etc/cron.d/backup; echo >> etc/cron.d/backup"]) {
    await sh(change);
    expect((await examined(repo, root, { rules: [rules] })).at("/etc/cron.d/backup").severity).toBe("high");
  }
  for (const [text, message] of [
    ['[[place]]\nname = "a"\nwhy = "b"\npath = ["/a"]', /place 1 in .*rules.toml.* "path"; did you mean paths/],
    ['[[accept]]\npath = "/a"', /needs sha256/],
    ['[[generated]]\nname = "a"\npaths = ["/a"]\nlines = ["("]', /generated 1 .* lines/],
  ]) {
    writeFileSync(rules, text);
    expect(await rejection(examined(repo, root, { rules: [rules] }))).toMatchObject({
      code: "BAD_CONFIG",
      message: expect.stringMatching(message),
    });
  }
});

test("a baseline speaks for what no package owns", async () => {
  const { repo, root, sh } = await cataloguedSystem();
  put(root, {
    "opt/agent/bin/agent": program("agent"),
    "opt/agent/a": "a",
    "var/log/a.log": "1",
    "var/log/b.log": "2",
  });
  await sh("echo ours >> etc/tools.conf; ln -s a opt/agent/link");
  await repo.add(root, { package: "acme:golden:1", content: false });
  const options = { baselines: ["ACME:golden:1"] };
  expect((await examined(repo, root, options)).brief).toEqual([]);
  await sh(
    "echo >> opt/agent/bin/agent; rm opt/agent/a var/log/a.log; echo 3 > var/log/b.log; ln -sfn b opt/agent/link",
  );
  expect((await examined(repo, root, options)).brief).toEqual([
    "high modified /opt/agent/bin/agent",
    "medium link-changed /opt/agent/link",
    "medium missing /opt/agent/a",
  ]);
  await repo.tag("acme:golden:1", { verdict: "known" });
  expect((await rejection(examined(repo, root, options))).code).toBe("CONFLICT");
  expect((await rejection(examined(repo, root, { baselines: ["acme:none"] }))).code).toBe("NOT_FOUND");
});

test("a system with no inventory is compared without case", async () => {
  const repo = await opened({ threads: 1 });
  const files = { "Windows/System32/cmd.exe": program("cmd"), "Windows/System32/sethc.exe": program("sethc") };
  await repo.add(scratchFolder(files), { package: "acme:desktop:11" });
  const root = scratchFolder({
    "WINDOWS/system32/CMD.EXE": program("cmd"),
    "WINDOWS/system32/sethc.exe": program("cmd"),
    "WINDOWS/system32/tasks/Sync": "<task/>",
  });
  const { brief, summary } = await examined(repo, root, { baselines: ["acme:desktop:11"] });
  expect(brief).toEqual(["high misplaced /WINDOWS/system32/sethc.exe", "high unowned /WINDOWS/system32/tasks/Sync"]);
  expect(summary.verified).toBe(1);
  expect((await examined(repo, root)).summary.notes).toEqual([expect.stringContaining("--baseline")]);
});

test("among several systems a finding says on how many it stands, and the rare is raised", async () => {
  const [{ repo, root }, ...others] = await Promise.all([cataloguedSystem(), smallSystem(), smallSystem()]);
  const roots = [root, ...others.map((one) => one.root)];
  for (const [at, each] of roots.entries()) put(each, { "etc/ours": "same", "etc/identity": `host ${at}` });
  put(roots[1], { "etc/odd": "only here" });
  const { findings, errors } = await examined(repo, [...roots, join(root, "absent")]);
  expect(errors).toMatchObject([{ error: { code: "UNREADABLE" } }]);
  expect(findings.map(({ path, severity, systems }) => [path, severity, systems])).toEqual([
    ["/etc/odd", "high", 1],
    ...roots.map(() => ["/etc/identity", "medium", 1]),
    ["/etc/ours", "medium", 3],
  ]);
  expect(findings[0].evidence).toEqual([roots[1]]);
});

test("a package from before entries were kept gets them from its stored file, and else is said not to be compared", async () => {
  for (const content of [true, false]) {
    const [{ root, debs }, repo] = await Promise.all([smallSystem(), opened({ threads: 1 })]);
    await repo.add(debs, { content });
    onCatalog(repo.data, "delete from entry_pages");
    await bash("chmod u+s bin/shell", root);
    const { brief, summary, groups } = await examined(repo, root);
    expect(brief).toEqual(content ? ["high mode-changed /usr/bin/shell"] : []);
    expect(summary.packages).toContainEqual({ name: tools, compared: content ? "all" : "content" });
    expect(summary.notes.join()).toEqual(content ? "" : expect.stringContaining("were not compared for 2 packages"));
    expect("not compared" in groups).toBe(!content);
    expect((await repo.packages.entries(tools)).recorded).toBe(content);
  }
});

test("entries are apart from the members, and go with their package", async () => {
  const { repo } = await cataloguedSystem();
  expect((await repo.packages.files(tools)).items).toHaveLength(4);
  const { items } = await repo.packages.entries(tools);
  expect(items).toContainEqual(expect.objectContaining({ path: "bin/sh", kind: "symlink", target: "shell" }));
  expect(items).toContainEqual(expect.objectContaining({ path: "etc/tools.conf", mode: 0o644, config: true }));
  const script = items.find(({ path }) => path === "postinst");
  expect(script).toMatchObject({ kind: "control", sha256: sha256(script.script) });
  expect(await repo.verdicts([script.sha256])).toEqual(["unknown"]);
  await repo.remove(tools);
  expect(onCatalog(repo.data, "select count(*) from entry_pages")).toEqual([[3]]);
  const many = scratchFolder(Object.fromEntries(Array.from({ length: 2100 }, (_, at) => [`f${at}`, ""])));
  const { name } = (await repo.add(many, { content: false })).packages[0];
  const first = await repo.packages.entries(name);
  const second = await repo.packages.entries(name, { cursor: first.next });
  expect([first.items.length, second.items.length, second.next]).toEqual([2000, 100, null]);
});

test("two builds of one version are both references", async () => {
  const { repo, root } = await cataloguedSystem();
  const files = { "usr/lib/liba.so.1": program("a 2, rebuilt"), "usr/lib/libb.so.1": program("b 2") };
  await repo.add(await buildDeb(scratchFolder(), { name: "library", version: "2.0", files }));
  put(root, files);
  rmSync(join(root, "usr/lib/library.jar"));
  const { brief, summary } = await examined(repo, root);
  expect(brief).toEqual([]);
  expect(summary.packages.map(({ name }) => name)).toContainEqual(expect.stringMatching(/library:2\.0\+[0-9a-f]{12}:/));
});

test("node_modules is compared with or without a lockfile", async () => {
  const repo = await opened({ threads: 1 });
  const tarballs = scratchFolder();
  for (const { filename, bytes } of await Promise.all(
    ["1.0.0", "2.0.0"].map((version) => packNpm({ name: "@acme/a", version })),
  ))
    writeFileSync(join(tarballs, filename), bytes);
  await repo.add(tarballs);
  const root = scratchFolder();
  const unpack = (folder) =>
    `mkdir -p ${folder}; tar -xzf ${tarballs}/acme-a-1.0.0.tgz --strip-components=1 -C ${folder}`;
  await bash(unpack("app/node_modules/@acme/a"), root);
  expect(await examined(repo, root)).toMatchObject({ brief: [], summary: { files: 2, verified: 2 } });
  const packages = { "node_modules/@acme/a": { version: "2.0.0" }, "node_modules/gone": { version: "1.0.0" } };
  put(root, { "app/node_modules/.package-lock.json": JSON.stringify({ packages }) });
  await bash(
    `${unpack("app/node_modules/left-pod")}; mv app/node_modules/left-pod app/node_modules/x; echo >> app/node_modules/x/index.js`,
    root,
  );
  expect((await examined(repo, root)).brief).toEqual([
    "high modified /app/node_modules/x/index.js",
    "medium misplaced /app/node_modules/x",
    "medium wrong-version /app/node_modules/@acme/a",
    "medium unverifiable /app/node_modules/gone",
  ]);
});

test("a Python distribution is compared with its wheel, and with its RECORD if there is none", async () => {
  const files = { "a/__init__.py": "", "a/core.py": "x = 1\n", "a-1.0.dist-info/METADATA": "Name: A\nVersion: 1.0\n" };
  const digest = Buffer.from(sha256("x = 1\n"), "hex").toString("base64url");
  const record = `a/__init__.py,,\na/core.py,sha256=${digest},6\na-1.0.dist-info/METADATA,,\na-1.0.dist-info/RECORD,,\n`;
  const wheel = scratchFolder({ ...files, "a-1.0.dist-info/RECORD": record });
  await bash("zip -qrm a-1.0-py3-none-any.whl *", wheel);
  const site = "opt/venv/lib/python3.11/site-packages";
  const root = scratchFolder();
  put(join(root, site), { ...files, "a/core.py": "x = 2\n", "a-1.0.dist-info/INSTALLER": "pip\n" });
  put(join(root, site), { "a-1.0.dist-info/RECORD": `${record}a-1.0.dist-info/INSTALLER,,\r\n` });
  put(root, {
    "opt/venv/bin/a":
      "#!/opt/venv/bin/python\nimport sys\nfrom a import main\nif __name__ == '__main__':\n    sys.exit(main())\n",
  });
  const repo = await opened({ threads: 1 });
  const changed = `high modified /${site}/a/core.py`;
  expect((await examined(repo, root)).brief).toEqual([changed, `medium unverifiable /${site}/a-1.0.dist-info`]);
  await repo.add(join(wheel, "a-1.0-py3-none-any.whl"));
  expect(await examined(repo, root)).toMatchObject({ brief: [changed], summary: { verified: 2 } });
});

test("an image without dpkg has its packages in status.d", async () => {
  const { repo, root, sh } = await cataloguedSystem();
  const stanzas = readFileSync(join(root, "var/lib/dpkg/status"), "utf8").trim().split("\n\n");
  await sh("rm -r var/lib/dpkg; echo >> usr/lib/liba.so.1");
  for (const [at, stanza] of stanzas.entries())
    put(root, { [`var/lib/dpkg/status.d/p${at}`]: stanza.replace(/^Status.*\n/m, "") });
  expect((await examined(repo, root)).brief).toEqual(["high modified /usr/lib/liba.so.1"]);
});

test("check follows a merged /usr in an audit, selects by state, and says what it did not open", async () => {
  const { repo, root, sh } = await cataloguedSystem();
  await sh("rm -r var usr/lib; echo x > x; zip -qm usr/x.zip x");
  const results = await Array.fromAsync(repo.check(root, { package: tools }));
  expect(results.filter(({ audit }) => audit !== "matched")).toMatchObject([{ audit: "extra", notOpened: true }]);
  expect(results).toHaveLength(5);
});
