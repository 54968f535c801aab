import { expect, test } from "bun:test";
import { seededRandom } from "../../test/support/product.ts";
import { bothOf, expressionMatches, parseExpression } from "./expression.ts";

const matches = (text, tags) => expressionMatches(parseExpression(text), tags.split(" "));
const games = "(gamevendor -development -productivity) (gameapplication)";

test.each([
  [games, "gamevendor", true],
  [games, "gamevendor development", false],
  [games, "gameapplication development", true],
  ["osfile infected", "osfile", false],
  ["osfile infected", "infected osfile", true],
  ["os", "osfile", false],
  ["-os", "osfile", true],
  ["OSFile", "osfile", true],
  ["E\u0301te\u0301", "été", true],
  ["(-a -b) (c)", "d", true],
  ["(-a -b) (c)", "b", false],
  ["x (a)(b) -y", "b x", true],
  ["x (a)(b) -y", "b", false],
  ["x (a)(b) -y", "a x y", false],
  [" \t\n", "a", true],
])("%j on %j is %p", (text, tags, expected) => {
  expect(matches(text, tags)).toBe(expected);
});

test.each([
  ["a (b", 3, "never closed"],
  ["a b)", 4, "closes no group"],
  ["(a (b))", 4, "nested"],
  ["a ()", 3, "empty"],
  ["a - b", 3, "right before a tag"],
  ["-(a)", 1, "right before a tag"],
  ["a --b", 4, "not a tag"],
  ["𠀋 a|b", 3, "not a tag"],
])("%j is wrong at column %d", (text, column, reason) => {
  expect(() => parseExpression(text)).toThrow(new RegExp(`column ${column} .*${reason}`));
});

test("length and terms are bounded", () => {
  expect(parseExpression("a ".repeat(100).padEnd(4096))[0].all).toHaveLength(100);
  expect(() => parseExpression("a ".repeat(101))).toThrow("100 terms");
  expect(() => parseExpression("a".padEnd(4097))).toThrow("4096 characters");
});

test("any text gives a printable syntax error, or an expression that survives being written out", () => {
  const random = seededRandom(5);
  const pieces = ["(", ")", "(a)", " ", " ", " ", "-", "a", "B", "é", "İ", "\u001b", "\0", "\ud800", "*", "\n", "'"];
  const outcomes = { parsed: 0, refused: 0 };
  for (let round = 0; round < 20_000; round++) {
    const text = Array.from({ length: 1 + random.below(7) }, () => random.pick(pieces)).join("");
    let expression = [];
    try {
      expression = parseExpression(text);
    } catch (error) {
      expect(error.code).toBe("BAD_EXPRESSION");
      expect(error.message).not.toMatch(/\p{Cc}/u);
      expect(Number(/column (\d+)/.exec(error.message)[1])).toBeLessThanOrEqual(text.length);
      outcomes.refused++;
      continue;
    }
    const written = expression.map(({ all, none }) => [...all, ...none.map((tag) => `-${tag}`)].join(" "));
    expect(parseExpression(written.map((group) => group && `(${group})`).join(""))).toEqual(expression);
    outcomes.parsed++;
  }
  expect(Math.min(outcomes.parsed, outcomes.refused)).toBeGreaterThan(1000);
});

test("bothOf matches what both do", () => {
  const [left, right] = ["(a -b) (c)", "(b) (-a d)"].map(parseExpression);
  for (let bits = 0; bits < 16; bits++) {
    const tags = [..."abcd"].filter((_, at) => bits & (1 << at));
    const expected = expressionMatches(left, tags) && expressionMatches(right, tags);
    expect(expressionMatches(bothOf(left, right), tags)).toBe(expected);
  }
});
