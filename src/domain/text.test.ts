import { expect, test } from "bun:test";
import { seededRandom } from "../../test/support/product.ts";
import { compareText, nameFromBytes, printable, printableJson } from "./index.ts";

test("controls and reordering marks are spelled out, and other text is left alone", () => {
  const hostile = "a\n\x1b[2J\x7f\x9b\u202e\u2028";
  expect(printable(hostile)).toBe("a\\x0a\\x1b[2J\\x7f\\u009b\\u202e\\u2028");
  expect(printable("Größe 日本語 🙂")).toBe("Größe 日本語 🙂");
  expect(printableJson(hostile)).toMatch(/^[ -~]+$/);
  expect(JSON.parse(printableJson(hostile))).toBe(hostile);
});

test("two file names never become one text", () => {
  const random = seededRandom(3);
  const pieces = ["\\", "x", "ff", "5c", "\\xff", "é", [0xff], [0xc3], [0xa9], [0xed, 0xa0, 0x80], "\ufffd", "\ufeff"];
  const seen = new Map();
  for (let round = 0; round < 5000; round++) {
    const bytes = Buffer.concat(Array.from({ length: 1 + random.below(4) }, () => Buffer.from(random.pick(pieces))));
    const name = nameFromBytes(bytes);
    expect(seen.get(name) ?? bytes).toEqual(bytes);
    seen.set(name, bytes);
  }
  expect(nameFromBytes(Buffer.from("caf\xe9.txt", "latin1"))).toBe("caf\\xe9.txt");
});

test("text sorts as its UTF-8 bytes do", () => {
  const words = ["", "a", "a/", "a.", "aa", "é", "\uffee", "🙂", "🙃", "🙂a", "𐀀"];
  expect(words.toSorted(compareText)).toEqual(words.toSorted((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b))));
});
