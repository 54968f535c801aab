import { expect, test } from "bun:test";
import { digestsOf, seededRandom } from "../../../test/support/product.ts";
import { laneCount, largestForLanes, Md5Lanes } from "./lanes.ts";

const buffer = 128 * 1024;
const random = seededRandom(2);
const noise = Uint8Array.from({ length: 4 * buffer }, () => random.below(256));
const contentOf = (size) => noise.subarray(size % 251, (size % 251) + size);
const around = (middle, reach) => Array.from({ length: 2 * reach + 1 }, (_, at) => middle - reach + at);
const lanes = new Md5Lanes();

/** The MD5 of each content, or undefined for one that gave up at the position in `failAt`. */
function md5sOf(contents, failAt = []) {
  const results = contents.map(() => undefined);
  const inputs = contents.map((content, at) => ({
    size: content.length,
    read(into, position) {
      into.set(content.subarray(position, position + into.length));
      return position !== failAt[at];
    },
    finish: (md5) => (results[at] = md5),
  }));
  lanes.run(inputs.values());
  return results;
}

test("every length around the padding and buffer boundaries has the right MD5, in any order", () => {
  const contents = [...around(100, 100), ...around(buffer, 73), ...around(2 * buffer, 73)].map(contentOf);
  const expected = new Map(contents.map((content) => [content, digestsOf(content).md5]));
  for (let round = 0; round < 3; round++) {
    expect(md5sOf(contents)).toEqual(contents.map((content) => expected.get(content)));
    contents.sort(() => random() - 0.5);
  }
});

test("files that would leave lanes idle are left to the native digest", () => {
  const alike = Array(laneCount).fill(10);
  expect([alike, [1000, ...alike], [10, 10], []].map(largestForLanes)).toEqual([10, 10, -1, -1]);
});

test("idle lanes do no harm", () => {
  for (let count = 0; count <= 5; count++) {
    const contents = [buffer, 3 * buffer - 1, 0, buffer - 8, 56].slice(0, count).map(contentOf);
    expect(md5sOf(contents)).toEqual(contents.map((content) => digestsOf(content).md5));
  }
});

test("an input that fails in the middle has no digest, and spoils neither its neighbours nor its successor", () => {
  for (let round = 0; round < 10; round++) {
    const contents = Array.from({ length: 12 }, () => contentOf(2 * buffer + 1 + random.below(buffer)));
    const failAt = contents.map(() => random.pick([0, buffer, 2 * buffer, -1, -1]));
    expect(md5sOf(contents, failAt)).toEqual(
      contents.map((content, at) => (failAt[at] < 0 ? digestsOf(content).md5 : undefined)),
    );
  }
});
