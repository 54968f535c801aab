import { describe, expect, test } from "bun:test";
import { chmodSync, cpSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { testWith } from "../../../test/support/needs.ts";
import { scratchFolder } from "../../../test/support/scratch.ts";
import { openArchive } from "../../formats/unpack/index.ts";
import { rpmOf, tarOf, zipOf } from "../../formats/unpack/testing/makers.ts";
import { cut, digestsOf, made, md5, noise, shell } from "../../formats/unpack/testing/run.ts";
import { sambaTest, sharedSamba } from "../../network/smb/testing/support.ts";
import { folderTree } from "../../runtime/files/index.ts";
import { shareTree } from "./share-tree.ts";

// The contract of `Tree`, which every kind of tree keeps.

const files = { "a.txt": "a", "bin/tool": noise(700_000), "bin/größe": "ß", empty: "" };
const modified = 1_600_000_000_000;
const prepare = `chmod 4755 bin/tool; chmod 644 a.txt; ln -s ../a.txt bin/link; ln -s /absent/x out
  touch -d @${modified / 1000} a.txt`;
const samba = sharedSamba();

function prepared(folder) {
  shell(folder, prepare);
  return folder;
}

const opened = (path, limits) =>
  openArchive({ path, name: basename(path) }, { scratchFolder: scratchFolder(), limits });
const packedBy = (name, script) => made(name, files, `${prepare}\n${script}`);
const undisposable = (tree) => ({ ...tree, [Symbol.dispose]() {} });
const archive = (make) => ({ open: () => opened(make()), broken: () => opened(cutInHalf(make())) });
const cutInHalf = (path) => cut(path, Math.floor(statSync(path).size / 2));
const me = { uid: process.getuid(), gid: process.getgid() };

const trees = {
  folder: {
    test,
    owner: me,
    open: () => undisposable(folderTree(prepared(scratchFolder(files)))),
    broken: () => undisposable(folderTree(join(scratchFolder(), "absent"))),
  },
  share: {
    test: sambaTest,
    async open() {
      const server = await samba();
      const name = crypto.randomUUID();
      cpSync(scratchFolder(files), join(server.folder, name), { recursive: true });
      chmodSync(join(server.folder, name), 0o755);
      shell(join(server.folder, name), `touch -d @${modified / 1000} a.txt`);
      return undisposable(shareTree(server.url(name)));
    },
    broken: async () => undisposable(shareTree((await samba()).url("absent"))),
  },
  tar: {
    test: testWith("tar", "gzip"),
    owner: { uid: 12, gid: 34 },
    ...archive(() => packedBy("a.tar.gz", 'tar --owner=:12 --group=:34 -czf "$OUT" .')),
  },
  "pax tar": {
    test: testWith("tar"),
    owner: { uid: 3_000_000, gid: 34 },
    ...archive(() => packedBy("a.tar", 'tar -H pax --pax-option comment=x --owner=:3000000 --group=:34 -cf "$OUT" .')),
  },
  zip: { test: testWith("zip"), owner: me, ...archive(() => packedBy("a.zip", 'zip -qry "$OUT" .')) },
  iso: {
    test: testWith("xorriso"),
    owner: { uid: 12, gid: 34 },
    ...archive(() => packedBy("a.iso", 'xorriso -outdev "$OUT" -padding 0 -uid 12 -gid 34 -map . /')),
  },
  squashfs: {
    test: testWith("mksquashfs"),
    owner: { uid: 12, gid: 34 },
    ...archive(() => packedBy("a.snap", 'mksquashfs . "$OUT" -quiet -force-uid 12 -force-gid 34')),
  },
  cpio: {
    test: testWith("cpio"),
    owner: me,
    ...archive(() => packedBy("a.cpio", 'find . | cpio -o -H newc > "$OUT"')),
  },
  "cpio in an rpm": {
    test: testWith("rpmbuild"),
    owner: { uid: 0, gid: 0 },
    prefix: "opt/",
    ...archive(() => rpmOf(files, { prepare })),
  },
};

async function contentOf(tree, entry) {
  return md5(Buffer.concat(await Array.fromAsync(tree.bytes(entry))));
}

async function readAll(tree, prefix = "") {
  const found = {};
  for await (const entry of tree.entries()) {
    expect(entry.error).toBeUndefined();
    const content = entry.kind === "file" ? await contentOf(tree, entry) : undefined;
    if (entry.path.startsWith(prefix)) {
      found[entry.path.slice(prefix.length)] = { ...entry, content, target: await tree.linkTarget(entry) };
    }
  }
  return found;
}

describe.each(Object.entries(trees))("%s", (_name, { test, open, broken, owner, prefix = "" }) => {
  test("gives each entry with its kind, size, bytes and attributes", async () => {
    using tree = await open();
    const found = await readAll(tree, prefix);
    const links = owner ? ["bin/link", "out"] : [];
    expect(Object.keys(found).sort()).toEqual([...Object.keys(files), "bin", ...links].sort());
    for (const [path, content] of Object.entries(digestsOf(files))) {
      expect(found[path]).toMatchObject({
        kind: "file",
        size: Buffer.byteLength(files[path]),
        content,
        target: undefined,
      });
    }
    expect(found.bin).toMatchObject({ kind: "folder", size: 0 });
    expect(found["a.txt"].modified).toBe(modified);
    expect([found["bin/tool"].mode, found["a.txt"].mode]).toEqual(owner ? [0o4755, 0o644] : [undefined, undefined]);
    expect([found["a.txt"].uid, found["a.txt"].gid]).toEqual([owner?.uid, owner?.gid]);
    if (!owner) return;
    expect(found["bin/link"]).toMatchObject({ kind: "symlink", size: 0, target: "../a.txt" });
    expect(found.out).toMatchObject({ kind: "symlink", target: "/absent/x" });
  });

  test("bytes may be left half read, and are read later only with random access", async () => {
    using tree = await open();
    const listed = [];
    for await (const entry of tree.entries()) {
      if (entry.kind !== "file") continue;
      listed.push(entry);
      for await (const _ of tree.bytes(entry)) break;
    }
    expect(listed).toHaveLength(4);
    const late = contentOf(
      tree,
      listed.find(({ path }) => path === `${prefix}bin/tool`),
    );
    if (tree.randomAccess) expect(await late).toBe(md5(files["bin/tool"]));
    else await expect(late).rejects.toThrow("in its turn");
  });

  test("a listing may be stopped and begun again", async () => {
    using tree = await open();
    for await (const _ of tree.entries()) break;
    expect((await readAll(tree, prefix))["bin/tool"].content).toBe(md5(files["bin/tool"]));
  });

  test("what cannot be listed is a failure", async () => {
    using tree = await broken();
    const last = (await Array.fromAsync(tree.entries())).at(-1);
    expect(last).toMatchObject({ path: "", error: { code: expect.stringMatching(/^(UNREADABLE|BAD_ARCHIVE)$/) } });
  });
});

testWith("tar")("a tar's hard link names the entry that has the bytes", async () => {
  using tree = opened(made("a.tar", { a: "a" }, 'chmod 640 a; ln a b; mkfifo c; tar -cf "$OUT" a b c'));
  expect(await readAll(tree)).toMatchObject({
    b: { kind: "hardlink", target: "a", mode: 0o640 },
    c: { kind: "special" },
  });
});

testWith("gzip")("a compressed file is a tree of one file, with its true size", async () => {
  using tree = opened(made("a.txt.gz", { a: "hello" }, 'gzip -c a > "$OUT"'));
  expect(await readAll(tree)).toMatchObject({ "a.txt": { size: 5, content: md5("hello") } });
});

testWith("tar", "zip")("an archive's limits hold", async () => {
  for (const path of [tarOf(files), zipOf(files)]) {
    using tree = opened(path, { maxMembers: 2 });
    expect((await Array.fromAsync(tree.entries())).at(-1).error.code).toBe("LIMIT_EXCEEDED");
  }
});
