import { algorithms } from "../../src/domain/index.ts";
import { laneCount, Md5Lanes } from "../../src/features/scan/lanes.ts";
import { type Engine, hashingWith } from "../../src/runtime/hashing/index.ts";
import { inTurns, report } from "../support/report.ts";

const passes = 1024;
const input = crypto.getRandomValues(new Uint8Array(256 * 1024));
const rateOf = (work: () => void): number => {
  const startedAt = performance.now();
  work();
  return (input.length * passes) / 1e3 / (performance.now() - startedAt);
};
const shown = (rate: number): string => `${Math.round(rate)} MB/s`;

async function engineRate(engine: Engine, algorithm: (typeof algorithms)[number]): Promise<number> {
  const hasher = await hashingWith(engine).one(algorithm);
  return rateOf(() => {
    for (let pass = 0; pass < passes; pass++) hasher.update(input);
    hasher.finish();
  });
}

/** The best case, with all lanes always full. */
function lanesRate(): number {
  const lane = {
    size: (input.length * passes) / laneCount,
    read: (into: Uint8Array) => Boolean(into.fill(1)),
    finish: () => undefined,
  };
  return rateOf(() => new Md5Lanes().run(Array(laneCount).fill(lane).values()));
}

export default async function (): Promise<void> {
  for (const algorithm of algorithms) {
    const { wasm, native } = await inTurns(3, {
      wasm: () => engineRate("wasm", algorithm),
      native: () => engineRate("native", algorithm),
    });
    report({
      work: `${algorithm}, hash-wasm`,
      measured: shown(wasm),
      baseline: `native ${shown(native)}`,
      ratio: wasm / native,
    });
  }
  const { native, lanes } = await inTurns(3, {
    native: () => engineRate("native", "md5"),
    lanes: async () => lanesRate(),
  });
  report({
    work: "md5, eight files at once in WASM SIMD",
    measured: shown(lanes),
    baseline: `native ${shown(native)}`,
    ratio: lanes / native,
  });
}
