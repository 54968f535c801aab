import { expect, test } from "bun:test";
import { chmodSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { testWith } from "../../../../test/support/needs.ts";
import { scratchFolder } from "../../../../test/support/scratch.ts";
import { a, b, digestsOf, readAll, readContent, run } from "../testing/lists.ts";

const name = "sub/é #1 a.txt";

function tree() {
  const root = scratchFolder({ [name]: "a", "z.bin": "b" });
  chmodSync(join(root, name), 0o4750);
  utimesSync(join(root, name), 1e9, 1e9);
  symlinkSync("z.bin", join(root, "link"));
  return root;
}

async function expectTree(content, format, prefix) {
  const list = await readContent(content, { keepUnhashed: true });
  const at = (path) => list.rows.find((row) => row.path === prefix + path);
  expect([list.format, list.problems]).toEqual([format, []]);
  expect(at(name)).toMatchObject({
    sha256: a.sha256,
    kind: "file",
    size: 1,
    mode: 0o4750,
    modified: 1e12,
    uid: process.getuid(),
  });
  expect([at("z.bin").sha256, at("sub").kind, at("link").target]).toEqual([b.sha256, "folder", "z.bin"]);
  expect((await readContent(content)).rows).toHaveLength(2);
}

testWith("mtree")("mtree -c", () => expectTree(run(tree(), "mtree", "-c", "-K", "sha256"), "mtree", "./"));

testWith("bsdtar")("libarchive's mtree", () =>
  expectTree(run(tree(), "bsdtar", "-cf", "-", "--format=mtree", "--options=sha256", "."), "mtree", "./"),
);

testWith("aide")("aide --init", async () => {
  const [root, work] = [tree(), scratchFolder()];
  writeFileSync(join(work, "conf"), `database_out=file:${work}/db\n${root} p+u+g+s+m+l+ftype+sha256\n`);
  run(work, "aide", "--init", "-c", "conf");
  await expectTree(await Bun.file(join(work, "db")).bytes(), "aide", `${root}/`);
});

testWith("md5deep")("DFXML, of whole files and of pieces", async () => {
  expect((await readContent(run(tree(), "md5deep", "-dl", name))).rows).toMatchObject([
    { md5: a.md5, path: name, size: 1 },
  ]);
  const inPieces = (...command) => readContent(run(scratchFolder({ f: "abcd" }), ...command, "-p", "2", "f"));
  expect((await inPieces("md5deep", "-dl")).items).toMatchObject([{ md5: digestsOf("abcd").md5 }]);
  for (const tool of ["md5deep", "hashdeep"]) await expect(inPieces(tool, "-l")).rejects.toThrow("piece of a file");
});

testWith("rhash")("rhash's padded tags and its names first", async () => {
  const tagged = await readContent(run(tree(), "rhash", "--bsd", "--crc32", "--md4", "--md5", "--sha3-256", "z.bin"));
  expect(tagged.items).toMatchObject([{ md5: b.md5, path: "z.bin" }]);
  const simple = await readContent(run(tree(), "rhash", "--simple", "--crc32", "--md5", "--sha1", name));
  expect(simple.values).toEqual([{ md5: a.md5, sha1: a.sha1, path: name }]);
});

testWith("hfind")("hfind's index and its .kdb", async () => {
  const folder = scratchFolder({ sums: `${a.md5}  a\n` });
  run(folder, "hfind", "-i", "md5sum", "sums");
  expect(await readAll(join(folder, "sums-md5.idx"))).toMatchObject({ format: "hfind-index", items: [{ md5: a.md5 }] });
  run(folder, "hfind", "-c", "set.kdb");
  run(folder, "hfind", "-a", "set.kdb", b.md5);
  expect(await readAll(join(folder, "set.kdb"))).toMatchObject({ format: "kdb", items: [{ md5: b.md5 }] });
});

test("a body file gives links and attributes", async () => {
  const text = `${a.md5}|/a|b|12|r/rrwsr-x--T|1|2|5|1|9|1|1\n0|/l -> /a|13|l/lrwxrwxrwx|0|0|2|0|0|0|0`;
  expect((await readContent(text, { keepUnhashed: true })).values).toEqual([
    { md5: a.md5, path: "/a|b", kind: "file", size: 5, mode: 0o5750, uid: 1, gid: 2, modified: 9000 },
    { path: "/l", target: "/a", kind: "symlink", size: 2, mode: 0o777, uid: 0, gid: 0 },
  ]);
});
