import { expect, test } from "bun:test";
import { nameKey, packageNameOf, parsePackageName } from "./index.ts";

test("a name gives its vendor and family, and a missing vendor is vendorunknown", () => {
  expect(parsePackageName("Acme: Editor :2.1")).toEqual({
    full: "Acme:Editor:2.1",
    vendor: "Acme",
    family: "Acme:Editor",
  });
  expect(parsePackageName("editor").full).toBe("vendorunknown:editor");
  expect(parsePackageName(":editor:1::x64").full).toBe("vendorunknown:editor:1::x64");
});

test("a name without a product, with too many parts or a control character, or too long is refused", () => {
  for (const text of ["", "acme:", "a:b:c:d:e:f:g", "a:b\nc", `a:${"b".repeat(400)}`])
    expect(() => parsePackageName(text)).toThrow("expected vendor:product:version");
});

test("whatever a package says of itself becomes a valid name", () => {
  expect(packageNameOf({ product: "a\tb", version: "1:2.3" }).full).toBe("vendorunknown:a_b:1_2.3");
  const long = "🙂x".repeat(500);
  const { full } = packageNameOf({ vendor: long, product: long, version: long, os: long, arch: long, locale: long });
  expect(parsePackageName(full).full).toBe(full);
});

test("names are compared without case, in any script", () => {
  for (const [left, right] of [
    ["Straße", "STRASSE"],
    ["ΟΔΟΣ", "οδοσ"],
    ["É", "e\u0301"],
  ])
    expect(nameKey(left)).toBe(nameKey(right));
  expect(nameKey("é")).not.toBe(nameKey("e"));
});
