import { expect, test } from "bun:test";
import { join } from "node:path";
import { scratchFolder } from "../../test/support/scratch.ts";
import { loadConfig, settings } from "./index.ts";

const example = await Bun.file(join(import.meta.dir, "../../config/knowngood.toml")).text();
const load = (text) => loadConfig({ config: join(scratchFolder({ "c.toml": text }), "c.toml") }, { env: {} });

test("the example names every setting, each with a value that loads", async () => {
  expect(example.match(/^#\w+ = /gm)).toHaveLength(Object.keys(settings).length);
  expect(await load(example.replace(/^#(?=\w+ = )/gm, ""))).toMatchObject({
    port: 8420,
    cache: { memoryMb: 256 },
    unpack: { maxRatio: 256 },
  });
});

test("as it is, the example changes nothing", async () => {
  expect(await load(example)).toEqual(await load(""));
});
