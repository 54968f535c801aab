import { expect, test } from "bun:test";
import { a, b, c, readContent } from "../testing/lists.ts";

const upper = (hex) => hex.toUpperCase();
const asPowerShellSaves = (lines) => Buffer.from(`\ufeff${lines.join("\r\n")}\r\n`, "utf16le");

test("Get-FileHash through Export-Csv", async () => {
  const list = await readContent(
    asPowerShellSaves([
      "#TYPE Microsoft.Powershell.Utility.FileHash",
      '"Algorithm","Hash","Path"',
      `"SHA256","${upper(a.sha256)}","C:\\a, b.txt"`,
      `"MD5","${upper(b.md5)}","C:\\b"`,
      `"RIPEMD160","${upper(c.sha1)}","C:\\c"`,
      `"SHA256","${upper(c.sha256.slice(0, 40))}","C:\\c"`,
    ]),
  );
  expect(list.format).toBe("powershell-csv");
  expect(list.values).toEqual([
    { sha256: a.sha256, path: "C:\\a, b.txt" },
    { md5: b.md5, path: "C:\\b" },
  ]);
  expect(list.problems.map(({ line }) => line)).toEqual([5, 6]);
});

test("Get-FileHash as a console table, shown twice", async () => {
  const header = ["", `Algorithm       ${"Hash".padEnd(70)} Path`, `---------       ${"----".padEnd(70)} ----`];
  const row = (algorithm, hash, path) => `${algorithm.padEnd(15)} ${hash.padEnd(70)} ${path}   `;
  const list = await readContent(
    asPowerShellSaves([
      "PS C:\\> Get-FileHash *",
      ...header,
      row("SHA256", upper(a.sha256), "C:\\Program Files\\a  b.exe"),
      row("SHA256", `${upper(b.sha256).slice(0, 40)}...`, "C:\\b"),
      row("SHA256", `${upper(b.sha256).slice(0, 32)}…`, "C:\\b"),
      ...header,
      row("SHA1", upper(c.sha1), `C:\\${a.md5}`),
    ]),
  );
  expect(list.format).toBe("powershell-table");
  expect(list.values).toEqual([
    { sha256: a.sha256, path: "C:\\Program Files\\a  b.exe" },
    { sha1: c.sha1, path: `C:\\${a.md5}` },
  ]);
  expect(list.problems.map(({ message }) => message.includes("cut short by a console"))).toEqual([true, true]);
});

test("a console table with the path first", async () => {
  const list = await readContent(`Path        Hash\n----        ----\nC:\\a b.txt  ${a.md5}\n`);
  expect(list.values).toEqual([{ md5: a.md5, path: "C:\\a b.txt" }]);
});

test("Format-List, with values wrapped at the window's edge", async () => {
  const list = await readContent(
    asPowerShellSaves([
      "",
      "Algorithm : SHA256",
      `Hash      : ${upper(a.sha256).slice(0, 40)}`,
      `            ${upper(a.sha256).slice(40)}`,
      "Path      : C:\\Program ",
      "            Files\\a.exe",
      "",
      "Algorithm : SHA256",
      "Path      : C:\\lost",
      "",
      "Algorithm : MD5",
      `Hash      : ${upper(b.md5)}`,
      "Path      : C:\\b",
    ]),
  );
  expect(list.format).toBe("powershell-list");
  expect(list.items).toMatchObject([
    { line: 3, sha256: a.sha256, path: "C:\\Program Files\\a.exe" },
    { line: 8, message: expect.stringContaining('no "Hash"') },
    { line: 12, md5: b.md5, path: "C:\\b" },
  ]);
});

test("certutil: new, old, translated, foreign and failed", async () => {
  const done = "CertUtil: -hashfile command completed successfully.";
  const list = await readContent(
    [
      `SHA256 hash of C:\\${c.md5}:`,
      a.sha256,
      done,
      "SHA1 hash of file b.txt:",
      b.sha1.match(/../g).join(" "),
      done,
      "MD5-Hash von c.txt:",
      c.md5,
      "CertUtil: -hashfile-Befehl wurde erfolgreich ausgeführt.",
      "Hachage SHA1 de d.txt :",
      a.sha1,
      "CertUtil: -hashfile La commande s’est terminée correctement.",
      "MD4 hash of e.txt:",
      a.md5,
      done,
      "CertUtil: -hashfile command FAILED: 0x80070002 (WIN32: 2 ERROR_FILE_NOT_FOUND)",
      "CertUtil: The system cannot find the file specified.",
    ].join("\r\n"),
  );
  expect(list.format).toBe("certutil");
  expect(list.values).toEqual([
    { sha256: a.sha256, path: `C:\\${c.md5}` },
    { sha1: b.sha1, path: "b.txt" },
    { md5: c.md5, path: "c.txt" },
    { sha1: a.sha1, path: "d.txt" },
  ]);
  expect(list.problems.map(({ line }) => line)).toEqual([14, 16]);
});
