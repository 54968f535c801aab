import { expect, test } from "bun:test";
import { joinSmbUrl, parseSmbUrl, withoutPassword } from "./url.ts";

test("takes a URL apart and decodes it", () => {
  expect(parseSmbUrl("smb://CORP;j%C3%B6rg:p%40ss%2F:x@files.example:4445/soft%20ware/a//b#1?.exe/")).toEqual({
    domain: "CORP",
    user: "jörg",
    password: "p@ss/:x",
    host: "files.example",
    port: 4445,
    share: "soft ware",
    path: ["a", "b#1?.exe"],
  });
  expect(parseSmbUrl("SMB://ann@corp.example@[::1]")).toMatchObject({
    user: "ann@corp.example",
    password: undefined,
    host: "::1",
    port: 445,
    share: "",
  });
});

test.each([
  "smb://ann:hunter2@host/share/../other",
  "smb://ann:hunter2@host/share/a%5Cb",
  "smb://ann:hunter2@host/share/a:stream",
  "smb://ann:hunter2@host/share/100%",
  "smb://ann:hunter2%@host/share",
  "smb://ann:hunter2@host:99999/share",
  "smb://ann:12/hunter2@host/share",
  "smb://:hunter2@host/share",
  "smb:/ann:hunter2@host/share",
  "ann:hunter2@host/share",
  "smb://host/share",
])("refuses %s without showing the password", (url) => {
  expect(() => parseSmbUrl(url)).toThrow(/^(?!.*hunter2).* is not a usable SMB URL/);
});

test("drops the password and nothing else", () => {
  expect(withoutPassword("smb://D;ann:p@s:s@host:139/share/a@b")).toBe("smb://D;ann@host:139/share/a@b");
  expect(withoutPassword("smb://ann@host:139/share/a@b")).toBe("smb://ann@host:139/share/a@b");
});

test("joined names come back as they were", () => {
  const names = ["100% ü", "#?@;", "😀", "lone \ud800"];
  expect(parseSmbUrl(joinSmbUrl("smb://ann@host/share/", ...names)).path).toEqual(names);
});
