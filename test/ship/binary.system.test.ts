import { beforeAll, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { workersIn } from "../../scripts/build-binary.ts";
import { testWith } from "../support/needs.ts";
import { afterTest, digestsOf, eventually, md5Twins, newDataFolder, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { startSqld } from "../support/servers.ts";
import { clientOf } from "./edge-support.ts";
import { archives, artifacts, attempt, evidenceFolder, must, root } from "./install-support.ts";

let binary: string;
beforeAll(async () => {
  ({ binary } = await artifacts());
}, 600_000);

/** The binary, with nothing on its PATH, on a data folder of its own. */
function standalone(cwd = scratchFolder()) {
  const env = { PATH: scratchFolder(), HOME: scratchFolder(), KNOWNGOOD_DATA: newDataFolder() };
  return {
    ok: (...args) => must([binary, ...args], cwd, env),
    run: (...args) => attempt([binary, ...args], cwd, env),
    async serve(...flags) {
      const child = Bun.spawn([binary, "serve", "--port", "0", "--json", ...flags], { cwd, env, stderr: "ignore" });
      afterTest(async () => {
        child.kill();
        await child.exited;
      });
      const { value } = await child.stdout.getReader().read();
      const client = clientOf(JSON.parse(Buffer.from(value)).url);
      await eventually(async () => (await client.status("/readyz")) === 200);
      return client;
    },
  };
}

testWith("dpkg-deb", "7z")("the binary adds archives, imports, checks, searches and verifies", async () => {
  const kg = standalone();
  const { deb, sevenZip, payload } = await archives();
  await kg.ok("add", deb, sevenZip, "--tag", "shipped");
  await kg.ok("import", join(scratchFolder({ list: `${digestsOf("listed").md5}  x\n` }), "list"), "--name", "list");
  const many = Array.from({ length: 3000 }, (_, at) => [`z/${at}`, `file ${at}`]);
  const files = { a: payload, b: "from the deb", c: "from the 7z", d: "listed", ...Object.fromEntries(many) };
  const { items, status } = await kg.run("check", scratchFolder(files), "--json");
  const known = items.filter(({ verdict }) => verdict !== "unknown").map(({ path, verdict }) => path.at(-1) + verdict);
  expect([status, items.length, known.sort()]).toEqual([1, 3004, ["agood", "bgood", "cgood", "dknown"]]);
  expect(items.find(({ path }) => path.endsWith("z/7"))).toMatchObject(digestsOf("file 7"));
  expect((await kg.ok("search", "shipped", "--json")).items.map((file) => file.sha256)).toContain(sha256(payload));
  expect((await kg.ok("get", sha256(payload))).bytes).toEqual(new Uint8Array(payload));
  await kg.ok("verify", "--read-data");
});

test("the binary serves verdicts from its index, and the pages with their assets", async () => {
  const kg = standalone();
  await kg.ok("add", scratchFolder({ twin: md5Twins[0] }), "--package", "acme:editor:1");
  const server = await kg.serve();
  await eventually(async () => {
    expect(await server.verdict(sha256(md5Twins[0]))).toBe("good");
    return (await server.json("/readyz")).answeredBy.index > 0;
  });
  expect((await server.json("/v1/packages?q=editr")).items).toMatchObject([{ name: "acme:editor:1" }]);
  const page = await (await server.request("/")).text();
  const [style] = /\/assets\/\w+\/style\.css/.exec(page);
  expect(await (await server.request(style)).text()).toContain(
    readFileSync(join(root, "src/fronts/web/styles/base.css"), "utf8"),
  );
  expect(await (await server.request(style.replace("style.css", "hasher.browser.js"))).text()).toContain("AGFzbQ");
  expect(await server.status("/docs")).toBe(200);
});

test("the binary starts itself as a replica's sync process", async () => {
  const sqld = await startSqld();
  afterTest(() => sqld.stop());
  const shared = ["--catalog", sqld.url, "--store", scratchFolder()];
  const writer = standalone();
  await writer.ok("add", scratchFolder({ a: "before" }), ...shared);
  const replica = await standalone(evidenceFolder()).serve("--replica", ...shared);
  await writer.ok("add", scratchFolder({ a: "after" }), ...shared);
  await eventually(async () => (await replica.verdict(sha256("after"))) === "good");
  await sqld.kill();
  expect(await replica.verdict(sha256("before"))).toBe("good");
});

test("the binary takes nothing from a bunfig.toml, .env or tsconfig.json where it stands", async () => {
  const kg = standalone(evidenceFolder());
  await kg.ok("add", ".");
  expect((await kg.ok("check", ".", "--json")).items.map(({ verdict }) => verdict)).toEqual(Array(4).fill("good"));
});

test("the build finds workers by itself, and refuses a file that it cannot bring along", () => {
  const sources = { "src/a/pool.ts": 'start(new URL(\n"../b/new.ts",\nimport.meta.url,\n));', "src/b/new.ts": "" };
  expect(workersIn(new Map(Object.entries(sources))).entries).toEqual(["src/b/new.ts"]);
  expect(() => workersIn(new Map([["src/a.ts", "new URL(name, import.meta.url)"]]))).toThrow("src/a.ts looks for");
});

testWith("systemd-analyze")("systemd accepts the unit, and rates it as well confined", async () => {
  const text = readFileSync(join(root, "deploy/knowngood.service"), "utf8").replace("/usr/local/bin/knowngood", binary);
  const unit = join(scratchFolder({ "knowngood.service": text }), "knowngood.service");
  expect((await must(["systemd-analyze", "verify", unit])).stderr).not.toContain("knowngood");
  await must(["systemd-analyze", "security", "--offline=true", "--threshold=20", unit]);
});
