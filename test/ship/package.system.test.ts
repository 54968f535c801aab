import { beforeAll, describe, expect, test } from "bun:test";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { devDependencies } from "../../package.json";
import { testWith } from "../support/needs.ts";
import { afterTest, newDataFolder, opened, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { startSqld } from "../support/servers.ts";
import { consumerFiles } from "./consumer.ts";
import { clientOf, startDeno, startWorkerd } from "./edge-support.ts";
import { archives, artifacts, evidenceFolder, must, onlyBun, origin, root } from "./install-support.ts";

const installMs = 600_000;
const allGood = Array(4).fill("good");

describe.each([
  ["the tarball", async () => (await artifacts()).tarball],
  ["a git URL", async () => `git+file://${await origin()}`],
])("installed from %s", (_, source) => {
  let project: string;
  const withBun = () => ({ PATH: onlyBun(), HOME: scratchFolder(), KNOWNGOOD_DATA: newDataFolder() });

  beforeAll(async () => {
    project = scratchFolder({ ...consumerFiles, "package.json": '{ "type": "module", "private": true }' });
    const types = `@types/bun@${devDependencies["@types/bun"]}`;
    await must(["npm", "install", "--no-audit", "--no-fund", await source(), types], project);
  }, installMs);

  testWith("dpkg-deb", "7z")("the command does the main job, whatever lies in the current folder", async () => {
    const [cwd, env] = [evidenceFolder(), withBun()];
    const kg = (...args) => must([join(project, "node_modules/.bin/knowngood"), ...args], cwd, env);
    const { deb, sevenZip, payload } = await archives();
    await kg("add", ".", deb, sevenZip);
    expect((await kg("check", ".", "--json")).items.map(({ verdict }) => verdict)).toEqual(allGood);
    const { items } = await kg("lookup", sha256(payload), sha256("from the 7z"), "--json");
    expect(items).toMatchObject([{ verdict: "good" }, { verdict: "good" }]);
  });

  test("a program does the main job, and uses the other entries", async () => {
    expect((await must([process.execPath, "main.ts"], project, withBun())).items).toEqual([
      { verdicts: ["good", "good"], asset: 200, share: "files", refused: 401, names: ["tool"] },
    ]);
    const { stderr } = await must([process.execPath, "test", "./driver.test.ts"], project, withBun());
    expect(stderr).toMatch(/[1-9]\d* pass/);
  });

  test("no dependency has an install script, so none needs a compiler", async () => {
    const { packages } = await Bun.file(join(project, "package-lock.json")).json();
    expect(packages).toContainKey("node_modules/libsql");
    expect(Object.keys(packages).filter((name) => packages[name].hasInstallScript)).toEqual([]);
  });

  test("the program checks under strict tsc, and its mistakes do not", async () => {
    expect((await must([join(root, "node_modules/.bin/tsc")], project)).stdout).toBe("");
  });

  test("its edge deployment runs on workerd and Deno", async () => {
    const sqld = await startSqld();
    afterTest(() => sqld.stop());
    await (await opened({ catalog: sqld.url, store: scratchFolder() })).add(scratchFolder({ a: "a" }));
    cpSync(join(project, "node_modules/knowngood/deploy/edge"), project, { recursive: true });
    for (const start of [startWorkerd, startDeno]) {
      const edge = await start({ KNOWNGOOD_CATALOG: sqld.url, KNOWNGOOD_ANONYMOUS_ROLE: "lookup" }, project);
      afterTest(edge.stop);
      expect(await clientOf(edge.url).check("a")).toMatchObject({ verdict: "good", sha256: sha256("a") });
    }
  });
});

test(
  "of the test code, only what the contract suites need is packed",
  async () => {
    const needed = new Set(["src/contracts.ts"]);
    for (const path of needed) {
      for (const [, target] of (await Bun.file(join(root, path)).text()).matchAll(/from "(\.[^"]+\.ts)"/g))
        needed.add(join(path, "..", target));
    }
    const isTestCode = (path) => /^(src\/.*(\.test\.|\/testing\/)|test\/|bench\/)/.test(path);
    const { packed } = await artifacts();
    expect(packed.filter(isTestCode).sort()).toEqual([...needed].filter(isTestCode).sort());
    expect(packed).not.toContain("dist/knowngood");
  },
  installMs,
);

test("npm run knowngood works where the user stands, and takes no settings from there", async () => {
  const [cwd, data] = [evidenceFolder(), newDataFolder()];
  const kg = (...args) => must(["npm", "--prefix", root, "run", "knowngood", "--", ...args, "--data", data], cwd);
  await kg("add", ".");
  expect((await kg("check", ".", "--json")).items.map(({ verdict }) => verdict)).toEqual(allGood);
});
