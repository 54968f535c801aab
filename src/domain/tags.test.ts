import { expect, test } from "bun:test";
import { parseTag, verdictOf } from "./index.ts";

test.each([
  [[], "known"],
  [["highrisk"], "known"],
  [["clean", "highrisk"], "good"],
  [["clean", "unknown"], "unknown"],
  [["clean", "infected", "unknown"], "bad"],
])("a record tagged %j is %s", (tags, verdict) => {
  expect(verdictOf(tags)).toBe(verdict);
});

test("a tag is one lower-case word", () => {
  expect([" Clean ", "OS:Windows", "ÜBEL"].map(parseTag)).toEqual(["clean", "os:windows", "übel"]);
  for (const text of ["", "two words", "-clean", "(a)", "a,b", "\x1b[0m", "a".repeat(65)])
    expect(() => parseTag(text)).toThrow("is not a tag");
});
