import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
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
import {
  asarOf,
  burnOf,
  cpioOf,
  dmgOf,
  joined,
  nsisOf,
  rarOf,
  squashfsOf,
  udfOf,
  wimOf,
  xarOf,
} from "./testing/software.ts";

const rounds = Number(process.env.KNOWNGOOD_FUZZ_ROUNDS ?? 40);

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
  { tool: "genisoimage", make: () => udfOf(sampleFiles, "-R", "ln -s readme.txt link") },
  { tool: "mksquashfs", make: () => squashfsOf(sampleFiles, "-nopad") },
  { tool: "mksquashfs", as: "with LZO", make: () => squashfsOf(sampleFiles, "-nopad -noI -comp lzo") },
  { tool: "mksquashfs", as: "with LZ4", make: () => squashfsOf(sampleFiles, "-nopad -comp lz4") },
  { tool: "cpio", make: () => cpioOf(sampleFiles, "crc") },
  { tool: "cpio", as: "in binary", make: () => cpioOf(sampleFiles, "bin") },
  { tool: "bsdtar", checksummed: true, make: () => xarOf(sampleFiles) },
  { tool: "makensis", checksummed: true, make: () => nsisOf(sampleFiles) },
  { tool: "wimcapture", checksummed: true, make: () => wimOf(sampleFiles) },
  {
    tool: "7z",
    as: "in Deflate64",
    checksummed: true,
    make: () => made("a.zip", sampleFiles, '7z a -mm=Deflate64 "$OUT" .'),
  },
  {
    tool: "7z",
    as: "with AES",
    checksummed: true,
    make: () => made("a.zip", sampleFiles, '7z a -mem=AES256 -pinfected "$OUT" .'),
  },
  { tool: "zip", as: "with a password", checksummed: true, make: () => zipOf(sampleFiles, "a.zip", "-P infected") },
  {
    tool: "zip",
    as: "behind a script",
    checksummed: true,
    make: () => joined("a", "#!/bin/sh\n", readFileSync(zipOf(sampleFiles))),
  },
  {
    tool: "gzip",
    as: "before other bytes",
    checksummed: true,
    make: () => joined("a.tgz", readFileSync(tarOf(sampleFiles, "a.tgz")), "signature"),
  },
  { tool: "gcab", as: "in a WiX bundle", make: () => burnOf(sampleFiles).path },
  { tool: "xorriso", as: "in a dmg", make: () => dmgOf(sampleFiles) },
  { as: "as RAR", checksummed: true, make: () => rarOf(sampleFiles) },
  { as: "as asar", make: () => asarOf(sampleFiles) },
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

for (const { tool, as = "by default", checksummed, make } of subjects) {
  (tool ? testWith(tool) : test)(`damage to what ${tool ?? "the test"} wrote ${as} never throws or hangs`, async () => {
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
