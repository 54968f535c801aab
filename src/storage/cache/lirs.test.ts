import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { samples, testWithSamples } from "../../../test/support/needs.ts";
import { seededRandom } from "../../../test/support/product.ts";
import { Lirs } from "./index.ts";

function hitPercent(keys, options) {
  const cache = new Lirs(options);
  const hits = keys.filter((key) => cache.get(key) ?? cache.set(key, true)).length;
  return Math.round((1000 * hits) / keys.length) / 10;
}

// Jiang, Chen and Zhang, "CLOCK-Pro", USENIX 2005: the hits of LIRS, in percent, by cache size.
const published = {
  cpp: { 20: 24.2, 35: 42.4, 50: 55.0, 80: 72.8, 100: 77.6, 300: 85.0, 500: 85.9, 700: 86.3, 900: 86.4 },
  sprite: { 100: 25.1, 200: 44.7, 400: 69.5, 600: 80.9, 800: 85.6, 1000: 87.6 },
};

for (const [trace, ratios] of Object.entries(published)) {
  testWithSamples(`the ${trace} trace gives the published hit ratios`, () => {
    const keys = readFileSync(join(samples, `lirs/${trace}.trace`), "utf8").match(/^\d+/gm);
    const measured = Object.keys(ratios).map((size) => [
      size,
      hitPercent(keys, { capacity: Number(size), historyPerEntry: Number.POSITIVE_INFINITY }),
    ]);
    expect(Object.fromEntries(measured)).toEqual(ratios);
  });
}

test("a scan does not flush what is used again and again", () => {
  const cache = new Lirs({ capacity: 100 });
  const hot = Array.from({ length: 90 }, (_, at) => `hot ${at}`);
  for (const key of hot) cache.set(key, key);
  for (let at = 0; at < 10_000; at++) cache.set(`scan ${at}`, "once");
  expect(hot.map((key) => cache.get(key))).toEqual(hot);
});

test.each([1, 2, 3, 4, 5, 6])("weights, values and evictions add up after any steps (seed %d)", (seed) => {
  const random = seededRandom(seed);
  const [capacity, minEntries] = [random.pick([1, 40, 300, 1000]), random.pick([1, 5])];
  const model = new Map();
  const cache = new Lirs({ capacity, minEntries, onEvict: (key) => expect(model.delete(key)).toBe(true) });
  for (let step = 0; step < 3000; step++) {
    const [key, choice] = [`${random.below(1 + random.below(80))}`, random()];
    if (choice < 0.5) expect(cache.get(key)).toBe(model.get(key));
    else if (choice < 0.6) {
      cache.delete(key);
      model.delete(key);
    } else {
      const value = { weight: 1 + random.below(random() < 0.03 ? 2 * capacity : 30) };
      const atLeast = Math.min(model.size + (model.has(key) ? 0 : 1), minEntries);
      cache.set(key, value, value.weight);
      model.set(key, value);
      expect(cache.size).toBeGreaterThanOrEqual(atLeast);
      if (cache.size > minEntries) expect(cache.weight).toBeLessThanOrEqual(capacity);
    }
    expect([cache.size, cache.weight]).toEqual([
      model.size,
      model.values().reduce((sum, { weight }) => sum + weight, 0),
    ]);
  }
  expect(new Map(cache.entries())).toEqual(model);
});
