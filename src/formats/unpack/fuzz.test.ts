import { expect } from "bun:test";
import { testWith } from "../../../test/support/needs.ts";
import {
  cabOf,
  debOf,
  isoOf,
  layerOf,
  msiOf,
  ociLayout,
  rpmOf,
  sampleFiles,
  sevenZipOf,
  tarOf,
  zipOf,
} from "./testing/makers.ts";
import { changed, made, noise, seededRandom, unpacked } from "./testing/run.ts";

const rounds = Number(process.env.KNOWNGOOD_FUZZ_ROUNDS ?? 60);

// Where a format has a checksum over all content, damage must never change what a member holds.
const subjects = [
  { tool: "zip", checksummed: true, make: () => zipOf(sampleFiles, "a.zip", "-fz") },
  { tool: "tar", make: () => made("a.tar", sampleFiles, 'truncate -s 1M bin/tool; tar -b1 -SH pax -cf "$OUT" .') },
  { tool: "gzip", make: () => tarOf(ociLayout("a:1", [layerOf(sampleFiles)])) },
  { tool: "bzip2", checksummed: true, make: () => tarOf(sampleFiles, "a.tar.bz2") },
  { tool: "zstd", checksummed: true, make: () => tarOf(sampleFiles, "a.tar.zst") },
  { tool: "dpkg-deb", checksummed: true, make: () => debOf(sampleFiles) },
  { tool: "rpmbuild", checksummed: true, make: () => rpmOf(sampleFiles) },
  { tool: "7z", checksummed: true, make: () => sevenZipOf(sampleFiles, "-mhc=off") },
  { tool: "gcab", make: () => cabOf(sampleFiles) },
  { tool: "wixl", make: () => msiOf({ a: "1", b: noise(5000) }) },
  { tool: "xorriso", make: () => isoOf(sampleFiles, "-joliet on") },
];

function mutated(original, random) {
  if (random(6) === 0) return original.subarray(0, random(original.length));
  const bytes = Buffer.from(original);
  for (let count = 1 + random(4); count > 0; count--) {
    // Most of some formats is padding, and headers gather at the ends.
    let at = [random(bytes.length), random(200), bytes.length - 1 - random(400)][Math.max(0, random(5) - 2)];
    for (let tries = 0; tries < 20 && bytes[at] === 0; tries++) at = random(bytes.length);
    bytes.fill([0, 0xff, random(256)][random(3)], at, Math.min(at + 1 + random(4), bytes.length));
  }
  return bytes;
}

for (const { tool, checksummed, make } of subjects) {
  testWith(tool)(`damage to what ${tool} wrote never throws or hangs`, async () => {
    const path = make();
    const contents = Object.values((await unpacked(path)).files).sort();
    const random = seededRandom(7);
    let failures = 0;
    for (let round = 0; round < rounds; round++) {
      const { failure, files } = await unpacked(changed(path, (bytes) => mutated(bytes, random)));
      if (failure) failures++;
      else if (checksummed) expect(Object.values(files).sort()).toEqual(contents);
    }
    expect(failures).toBeGreaterThan(0);
  });
}
