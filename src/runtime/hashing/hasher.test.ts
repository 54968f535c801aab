import { describe, expect, test } from "bun:test";
import { digestsOf, seededRandom } from "../../../test/support/product.ts";
import { engines, fingerprintOf, hashingWith } from "./index.ts";

describe.each([...engines])("the %s engine", (engine) => {
  const hashing = hashingWith(engine);

  test("gives the published digests of abc", async () => {
    expect(await fingerprintOf(hashing, [Buffer.from("abc")])).toEqual({
      md5: "900150983cd24fb0d6963f7d28e17f72",
      sha1: "a9993e364706816aba3e25717850c26c9cd0d89d",
      sha256: "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad",
      size: 3,
    });
  });

  test("does not care where the bytes are cut", async () => {
    const random = seededRandom(1);
    const bytes = Uint8Array.from({ length: 300_000 }, () => random.below(256));
    for (let round = 0; round < 10; round++) {
      const pieces = [];
      for (let at = 0; at < bytes.length; at += pieces.at(-1).length)
        pieces.push(bytes.subarray(at, at + random.pick([0, 1, 63, 64, 65, 65_535, 65_536, 65_537, 140_000])));
      expect(await fingerprintOf(hashing, pieces)).toEqual({ ...digestsOf(bytes), size: bytes.length });
    }
  });

  test("keeps hashers apart that are open at once, or reused", async () => {
    for (let round = 0; round < 2; round++) {
      const hashers = await Promise.all([0, 1, 2].map(() => hashing.one("sha1")));
      for (const part of ["a", "b"])
        for (const [at, hasher] of hashers.entries()) hasher.update(Buffer.from(part + at));
      expect(hashers.map((hasher) => hasher.finish())).toEqual([0, 1, 2].map((at) => digestsOf(`a${at}b${at}`).sha1));
    }
  });
});
