import { expect, test } from "bun:test";
import { describeSid, Sid } from "./index.ts";

test.each([
  ["S-1-5-32-544", "01020000000000052000000020020000"],
  ["S-1-5", "0100000000000005"],
  ["S-1-0x010000000000-4294967295", "0101010000000000ffffffff"],
])("%s has a text and a binary form", (text, binary) => {
  expect(Sid.parse(text).toBytes().toString("hex")).toBe(binary);
  expect(String(Sid.fromBytes(Buffer.from(binary, "hex")))).toBe(text);
});

test.each(["", "S-2-5", "S-1-5-", "S-1-5-4294967296", "S-1-281474976710656", `S-1-5${"-1".repeat(16)}`])(
  "refuses %j",
  (text) => {
    expect(() => Sid.parse(text)).toThrow(expect.objectContaining({ code: "BAD_SID" }));
  },
);

test("joins and splits a domain and a relative id", () => {
  const domain = Sid.parse("S-1-5-21-1-2-3");
  expect(domain.withRid(500).equals(Sid.parse("s-1-5-21-1-2-3-500"))).toBe(true);
  expect(domain.withRid(500).split()).toEqual({ domain, rid: 500 });
});

test.each([
  [4, "local group", "CORP\\staff"],
  [6, "deleted", "S-1-5-21-1-2-3-4"],
  [7, "invalid", "S-1-5-21-1-2-3-4"],
  [99, "unknown", "S-1-5-21-1-2-3-4"],
])("use %d is of type %s and shows as %s", (use, type, display) => {
  expect(describeSid(Sid.parse("S-1-5-21-1-2-3-4"), { use, domain: "CORP", name: "staff" })).toMatchObject({
    type,
    display,
  });
});
