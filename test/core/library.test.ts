import { expect, test } from "bun:test";
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { KnownGoodError, Progress } from "../../src/index.ts";
import { afterTest, environment, finished, opened, rejection, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";

/** Runs a script in a project that depends on knowngood. */
function script(text) {
  const cwd = scratchFolder({ "main.ts": text, "release/a": "a", "install/a": "a", "install/b": "b" });
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(join(import.meta.dir, "../.."), join(cwd, "node_modules/knowngood"));
  const child = Bun.spawn([process.execPath, "main.ts"], { cwd, env: environment(), stdout: "pipe", stderr: "pipe" });
  afterTest(() => child.kill("SIGKILL"));
  return finished(child);
}

test("the interface's example runs", async () => {
  const { stdout, stderr, status } = await script(`
const sha256 = "${sha256("a")}";
// Keeps the example's server on loopback and on a free port.
const serve = Bun.serve;
let server;
Bun.serve = (options) => (server = serve({ ...options, hostname: "127.0.0.1", port: 0 }));

import { open, connect } from "knowngood";

await using repo = await open({ data: "./data" });   // or connect(url, { key }): the same methods over HTTP
await repo.add("./release", { package: "acme:editor:2.1" });
const [answer] = await repo.lookup([sha256]);          // answer.verdict
for await (const file of repo.check("./install")) console.log(file.path, file.verdict);
Bun.serve({ fetch: repo.fetch });                      // on an opened repository: the Hono app

const remote = await connect(server.url.origin);
console.log(answer.verdict, (await remote.lookup([sha256]))[0].packages.join());
await server.stop(true);
`);
  expect([status, stderr, stdout]).toEqual([0, "", "./install/a good\n./install/b unknown\ngood acme:editor:2.1\n"]);
});

test.each([
  ["closes", "await repo.close()"],
  ["does not close", ""],
])("a script that %s the repository exits by itself", async (_, ending) => {
  const { stdout, stderr, status } = await script(`
import { open } from "knowngood";
const repo = await open({ data: "./data" });
await repo.add("./release");
for await (const file of repo.check("./install")) break;
const { key } = await repo.keys.create({ role: "read" });
const headers = { authorization: "Bearer " + key };
console.log(await (await repo.fetch(new Request("http://localhost/v1/verdicts/${sha256("a")}", { headers }))).text());
${ending}`);
  expect([status, stderr, stdout]).toEqual([0, "", '{"verdict":"good"}\n']);
});

test("errors have codes, work can be watched and stopped, and the repository goes on", async () => {
  const repo = await opened();
  const folder = scratchFolder({ a: "abc" });
  const errors = await Promise.all(
    [
      repo.add(join(folder, "gone")),
      repo.add(folder, { package: "acme:" }),
      repo.add(folder, { signal: AbortSignal.abort() }),
      Array.fromAsync(repo.check(folder, { signal: AbortSignal.abort() })),
      repo.get(sha256("abc")),
      opened({ prot: 1 }),
    ].map(rejection),
  );
  expect(errors.map((error) => error instanceof KnownGoodError && error.code)).toEqual([
    "UNREADABLE",
    "BAD_NAME",
    "INTERRUPTED",
    "INTERRUPTED",
    "NOT_FOUND",
    "BAD_CONFIG",
  ]);
  const progress = new Progress();
  await repo.add(folder, { progress });
  expect([progress.files, progress.bytes]).toEqual([1, 3]);
  expect(await new Response(await repo.get(sha256("abc"), { start: 1, end: 3 })).text()).toBe("bc");
});
