import { expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { samples, testWith, testWithRecordings } from "../../../../test/support/needs.ts";
import { scratchFolder } from "../../../../test/support/scratch.ts";
import { openHashList } from "../index.ts";
import { a, b, c, chunksOf, digestsOf, fileWith, readAll, readContent, run } from "../testing/lists.ts";
import { rdsDelta } from "../testing/rds.ts";

const many = Array.from({ length: 20_000 }, (_, index) => digestsOf(`${index}`).md5);

function zipOf(files, ...flags) {
  const folder = scratchFolder(files);
  run(folder, "zip", "-q", ...flags, "all.zip", ...Object.keys(files));
  return readFileSync(join(folder, "all.zip"));
}

for (const [tool, extension] of Object.entries({ gzip: "gz", xz: "xz", bzip2: "bz2", zstd: "zst" })) {
  const pack = (list) => run(scratchFolder({ list }), tool, "-c", "list");

  for (const [way, read] of Object.entries({ pipe: readContent, file: (bytes) => readAll(fileWith(bytes)) })) {
    testWith(tool)(`${tool} from a ${way}: whole, joined, cut short, or followed by something else`, async () => {
      const packed = pack(`${many.join("\n")}\n`);
      expect((await read(packed)).rows.map(({ md5 }) => md5)).toEqual(many);
      const padding = Buffer.alloc(tool === "zstd" ? 0 : 100);
      expect((await read(Buffer.concat([packed, packed, padding]))).rows.length).toBe(40_000);
      const followedBy = (text) => Buffer.concat([packed, Buffer.from(text)]);
      for (const damaged of [
        packed.subarray(0, -4),
        packed.subarray(0, 200_000),
        followedBy(a.md5),
        followedBy(`\0${a.md5}`),
        followedBy(`${"\0".repeat(2 ** 23)}${a.md5}`),
      ]) {
        await expect(read(damaged)).rejects.toMatchObject({ code: "BAD_LIST" });
      }
    });
  }

  testWith(tool, "zip")(`${tool}: the files of a set find each other, in a folder and in a zip`, async () => {
    const files = {
      [`x.hsh.${extension}`]: pack(`hashset_id,hash\n1,${a.md5}\n`),
      [`x.hke.${extension}`]: pack("hashset_id,name,notable_flag\n1,X,1\n"),
    };
    for (const list of [await readAll(scratchFolder(files)), await readContent(zipOf(files))]) {
      expect(list.items).toMatchObject([{ md5: a.md5, bad: true }]);
    }
  });
}

test("a plain list loads no decoder and no reader of zips", () => {
  const script = `
    const { openHashList } = await import(${JSON.stringify(join(import.meta.dir, "../index.ts"))});
    await Array.fromAsync(await openHashList(${JSON.stringify(fileWith(a.md5))}));
    console.log(Object.keys(require.cache).join("\\n"));`;
  const loaded = run(scratchFolder(), process.execPath, "-e", script).toString();
  expect(loaded.match(/(?<=formats\/unpack\/).*/g).sort()).toEqual(["bytes/fields.ts", "codecs/magic.ts"]);
});

testWith("zip")("every list in a zip is read, and what is not a list is reported or noted", async () => {
  const list = await readContent(
    zipOf({
      "photo.jpg": Buffer.alloc(100, 1),
      "hashes.txt": `${a.md5}\noops\n`,
      "README.md": "Our hashes.\nsee\n",
      "readme-more.txt": `${b.md5}\n`,
      "in/more.csv.gz": Bun.gzipSync(`sha1,name\n${c.sha1},c\n`),
      "__MACOSX/._hashes.txt": Buffer.alloc(100, 1),
    }),
  );
  expect(list.values).toEqual([{ md5: a.md5 }, { md5: b.md5 }, { sha1: c.sha1, path: "c" }]);
  expect(list.problems).toMatchObject([
    { member: "photo.jpg", line: 0 },
    { member: "hashes.txt", line: 2 },
  ]);
  expect(list.notes).toEqual([expect.stringContaining("README.md")]);
});

testWith("zip")("two sets in one zip may use one key for different products", async () => {
  const hsh = ({ md5 }) => `hashset_id,hash\n1,${md5}\n`;
  const hke = (name) => `hashset_id,name,notable_flag\n1,${name},0\n`;
  const files = {
    "x.hsh": hsh(a),
    "x.hke": hke("X"),
    "y.hsh": hsh(b),
    "y.hke": hke("Y"),
    "z.hsh": hsh(c),
    "z.hke": hke("X"),
  };
  const [x, y, z] = (await readContent(zipOf(files))).rows.map(({ product }) => product);
  expect([x.key, y.key, x === z]).toEqual(["1", "1@y.hsh", true]);
});

testWith("zip")("a zip that is damaged, encrypted, too deep or mixed with a delta is refused", async () => {
  const stored = zipOf({ list: `${a.md5}\n` }, "-0");
  const flipped = Buffer.from(stored.toString("latin1").replace(a.md5, b.md5), "latin1");
  let deep = stored;
  for (let depth = 0; depth < 5; depth++) deep = zipOf({ "inner.zip": deep });
  await expect(readContent(flipped)).rejects.toThrow("checksum");
  await expect(readContent(stored.subarray(0, -10))).rejects.toThrow("cut short");
  await expect(readContent(zipOf({ list: a.md5 }, "-P", "word"))).rejects.toThrow("encrypted");
  await expect(readContent(deep)).rejects.toThrow("nested");
  await expect(readContent(zipOf({ "x.txt": a.md5, "d.sql": rdsDelta({}) }))).rejects.toThrow("by itself");
});

testWith("zip")("scratch files go away after reading, stopping early, never starting, or failing", async () => {
  const options = { scratchFolder: scratchFolder() };
  const zip = zipOf({ list: many.join("\n") });
  await readContent(zip, options);
  for await (const _ of await openHashList(chunksOf(zip), options)) {
    expect(readdirSync(options.scratchFolder).length).toBe(1);
    break;
  }
  await (await openHashList(chunksOf(zip), options))[Symbol.asyncDispose]();
  await expect(readContent(zip.subarray(0, 9000), options)).rejects.toMatchObject({ code: "BAD_LIST" });
  expect(readdirSync(options.scratchFolder)).toEqual([]);
});

test("a stream is read only as far as it is needed, in bounded batches, and released", async () => {
  const chunk = Buffer.from(`${many.join("\n")}\n`);
  let released = false;
  async function* endless() {
    try {
      for (;;) yield chunk;
    } finally {
      released = true;
    }
  }
  for await (const batch of await openHashList(endless())) {
    expect(batch.length).toBeLessThan(5000);
    break;
  }
  expect(released).toBe(true);
});

test("what cannot be read says why", async () => {
  async function* failing() {
    yield Buffer.from(many.join("\n"));
    throw new Error("connection reset");
  }
  await expect(readAll(failing())).rejects.toMatchObject({ code: "UNREADABLE" });
  await expect(readAll(join(scratchFolder(), "absent"))).rejects.toThrow("no such file");
  await expect(readAll(scratchFolder({ "notes.txt": a.md5 }))).rejects.toThrow("no NSRL or HashKeeper set");
  await expect(readContent("%PDF-1.7")).rejects.toThrow("PDF");
});

test("EnCase: a notable set is bad, and a short one is refused", async () => {
  const header = Buffer.alloc(1152);
  header.write("HASH\r\n\xff\0", "latin1");
  header.writeUInt32LE(many.length, 16);
  header.write("Notable", 1112, "utf16le");
  const file = Buffer.concat([header, Buffer.from(`${many.join("0000")}0000`, "hex")]);
  expect((await readAll(chunksOf(file, 1000))).values).toEqual(many.map((md5) => ({ md5, bad: true })));
  for (const cut of [1, 18]) await expect(readContent(file.subarray(0, -cut))).rejects.toThrow("cut short");
});

testWithRecordings("the EnCase sample", async () => {
  const list = await readAll(join(samples, "recorded/synthetic-encase.hash"));
  expect(list).toMatchObject({ format: "encase", name: "demo" });
  expect(list.values).toEqual([{ md5: a.md5 }, { md5: digestsOf("plain.txt").md5 }, { md5: b.md5 }]);
});
