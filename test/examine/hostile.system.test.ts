import { Database } from "bun:sqlite";
import { expect } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { bash } from "../../bench/support/systems.ts";
import { seededRandom } from "../support/product.ts";
import { cataloguedSystem, examined, program, put, test } from "./support.ts";

const damages = {
  "a status file of noise": ["seq 9999 | gzip > var/lib/dpkg/status", /status.* no valid package/],
  "a huge status file": ["truncate -s 257M var/lib/dpkg/status", /larger than 256 MiB/],
  "a status file that is a pipe": ["rm var/lib/dpkg/status; mkfifo var/lib/dpkg/status", /no regular file/],
  "a status file that is a loop": ["ln -sfn status var/lib/dpkg/status", /leads to no file inside the evidence/],
  "a link out of the root": [
    "mv var/lib/dpkg/status ../status; ln -s ../../../../status var/lib/dpkg/status",
    /leads to no file inside the evidence/,
  ],
  "a link to this machine's own list": ["ln -sfn /var/lib/dpkg/status var/lib/dpkg/status", /leads to no file/],
  "diversions that are cut": ["printf '/bin/a\\n' > var/lib/dpkg/diversions", /diversion of .* line 1/],
  "an rpm database of noise": [
    "mkdir -p var/lib/rpm; yes | head -c 9999 > var/lib/rpm/rpmdb.sqlite || :",
    /rpmdb.sqlite.*not a database/,
  ],
  "a package.json that is no JSON": [
    "mkdir -p node_modules/a; echo '{' > node_modules/a/package.json",
    /not a JSON object/,
  ],
};
for (const [name, [script, message]] of Object.entries(damages))
  test(`${name} is an error for that part, and the rest goes on`, async () => {
    const { repo, root, sh } = await cataloguedSystem();
    put(root, { "usr/bin/shell": program("evil!"), "etc/cron.d/sync": "x" });
    await sh(script);
    const { errors, at, summary } = await examined(repo, root);
    expect(errors).toMatchObject([{ error: { code: "BAD_INVENTORY", message: expect.stringMatching(message) } }]);
    expect(summary).toMatchObject({ errors: 1, notRead: [{ reason: errors[0].error.message }] });
    expect([at("/usr/bin/shell").severity, at("/etc/cron.d/sync").severity]).toEqual(["high", "high"]);
  });

test("an rpm database's own code is not run", async () => {
  const { repo, root, sh } = await cataloguedSystem();
  await sh("mkdir -p var/lib/rpm");
  using database = new Database(join(root, "var/lib/rpm/rpmdb.sqlite"));
  database.run(
    "create view Packages as with recursive n(i) as (select 1 union all select i from n) select max(i) as blob from n",
  );
  expect((await examined(repo, root)).errors).toMatchObject([
    { error: { message: expect.stringMatching(/no table of packages/) } },
  ]);
});

test("a folder that is a link is followed inside the evidence alone", async () => {
  const { repo, root, sh } = await cataloguedSystem();
  await sh('mv usr/share/tools ../tools; ln -s "$(dirname "$PWD")/tools" usr/share/tools');
  const { brief } = await examined(repo, root);
  expect(brief).toEqual([
    "medium link-changed /usr/share/tools",
    expect.stringMatching(/^medium missing .*\/tools\/template$/),
  ]);
});

test("other lists of packages are named, and nothing in the evidence changes", async () => {
  const { repo, root, sh } = await cataloguedSystem();
  put(root, {
    "lib/apk/db/installed": "P:a\n",
    "srv/jail/var/lib/dpkg/status": "",
    "var/lib/rpm/Packages": "x",
    "srv/cut.zip": "PK\x03\x04",
  });
  const state = () => sh("find . -printf '%p %s %m %T@ %C@\\n'; find . -type f -printf '%A@\\n'");
  const [before, stats] = [await state(), await repo.stats()];
  const { summary } = await examined(repo, root);
  expect(summary.notRead.map(({ path }) => path).sort()).toEqual([
    "/lib/apk/db/installed",
    "/srv/cut.zip",
    "/srv/jail",
    "/var/lib/rpm/Packages",
  ]);
  expect([await state(), await repo.stats()]).toEqual([before, stats]);
});

test("damaged inventories end in a summary, and never hide a changed program (seed 15)", async () => {
  const { repo, root } = await cataloguedSystem();
  put(root, {
    "usr/bin/shell": program("evil!"),
    "var/lib/dpkg/diversions": "/bin/list\n/bin/list.real\nlibrary\n",
    "var/lib/dpkg/statoverride": "root root 2755 /bin/list\n",
    "var/lib/dpkg/alternatives/sh": "auto\n/bin/sh\nsh.1\n/usr/share/man/sh.1\n\n/bin/shell\n1\n",
    "etc/passwd": "root:x:0:0::/root:/bin/sh\n",
    "node_modules/a/package.json": '{"name":"a","version":"1.0.0","bin":{"a":"a.js"},"optionalDependencies":{"b":"1"}}',
    "node_modules/.package-lock.json":
      '{"packages":{"node_modules/a":{"version":"1.0.0"},"node_modules/b":{"version":"1"}}}',
    "site-packages/a-1.dist-info/METADATA": "Name: a\nVersion: 1\n",
    "site-packages/a-1.dist-info/RECORD": '"a,b.py",sha256=47DEQpj8HBSa-_TImW-5JCeuQeRkm5NMpJWZG3hSuFU,0\n../../x,,\n',
  });
  const paths = (await bash("find var/lib/dpkg etc/passwd node_modules site-packages -type f -size +0 | sort", root))
    .trim()
    .split("\n");
  const originals = paths.map((path) => [join(root, path), readFileSync(join(root, path))]);
  const random = seededRandom(15);
  const signs = ["\n", "\n\n", "\0", "/", "..", ":", " ", '"', "null", "[]", "\xff", "__proto__"];
  for (let round = 0; round < 25; round++) {
    for (const [path, bytes] of originals) {
      const at = Math.floor(random() * bytes.length);
      const rest = bytes.subarray(at + random.pick([0, 1, 5, 40, bytes.length]));
      writeFileSync(
        path,
        random() < 0.4
          ? bytes
          : Buffer.concat([bytes.subarray(0, at), Buffer.from(random.pick(signs), "latin1"), rest]),
      );
    }
    const { at, errors } = await examined(repo, root);
    expect(errors.filter(({ error }) => error.code !== "BAD_INVENTORY")).toEqual([]);
    expect(at("/usr/bin/shell")?.severity).toMatch(/high|medium/);
  }
});
