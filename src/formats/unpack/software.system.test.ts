import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { testWith } from "../../../test/support/needs.ts";
import { scratchFolder } from "../../../test/support/scratch.ts";
import { Budget } from "./budget.ts";
import { openFile, Source } from "./bytes/source.ts";
import { udfEntries } from "./formats/udf/index.ts";
import { endsLikeContainer, looksLikeContainer, openArchive, sniffFile } from "./index.ts";
import { cabOf, sampleFiles, sevenZipOf, tarOf, zipOf } from "./testing/makers.ts";
import {
  changed,
  cut,
  digestsOf,
  expectFailure,
  flipped,
  made,
  md5,
  noise,
  shell,
  unpacked,
  written,
} from "./testing/run.ts";
import {
  asarOf,
  burnOf,
  cpioOf,
  dmgOf,
  joined,
  nsisOf,
  programWith,
  rarOf,
  squashfsOf,
  udfOf,
  wimOf,
  xarOf,
} from "./testing/software.ts";

const files = { ...sampleFiles, "bin/ls": readFileSync("/bin/ls"), "sp ace/größe 日本": noise(140_000) };
const links = "chmod 750 bin/tool; ln bin/tool hard; ln -s ../readme.txt bin/link";
const linked = digestsOf({ ...files, hard: files["bin/tool"] });
const read = (path) => readFileSync(path);

async function expectWhole(path, format, digests = digestsOf(files)) {
  const result = await unpacked(path);
  expect([result.failure, result.format, result.files]).toEqual([undefined, format, digests]);
  return result;
}

function expectUnixEntries({ entries }, owner = { uid: process.getuid(), gid: process.getgid() }) {
  expect(entries["bin/tool"]).toMatchObject({ kind: "file", mode: 0o750, ...owner });
  expect(entries["bin/link"]).toMatchObject({ kind: "symlink", target: "../readme.txt" });
  expect(entries.bin.kind).toBe("folder");
}

for (const options of [
  "gzip",
  "xz",
  "zstd",
  "lzo",
  "lz4",
  "lzma",
  "gzip -b 4096 -always-use-fragments",
  "gzip -noI -noD -no-fragments",
]) {
  testWith("mksquashfs")(`squashfs with ${options}`, async () => {
    const path = squashfsOf(files, `-force-uid 12 -force-gid 34 -comp ${options}`, `${links}; truncate -s 300K holes`);
    const result = await expectWhole(path, "squashfs", { ...linked, holes: md5(Buffer.alloc(300 * 1024)) });
    expectUnixEntries(result, { uid: 12, gid: 34 });
    await expectFailure(cut(path, 50_000), "BAD_ARCHIVE", "truncated");
  });
}

for (const format of ["newc", "crc", "odc", "bin"]) {
  testWith("cpio")(`cpio in the format ${format}`, async () => {
    const path = cpioOf(files, format, links);
    expectUnixEntries(await expectWhole(path, "cpio", linked));
    await expectFailure(cut(path, 50_000), "BAD_ARCHIVE", "truncated");
    if (format === "crc")
      await expectFailure(
        flipped(path, (bytes) => bytes.indexOf("hello\n")),
        "BAD_ARCHIVE",
        "checksum",
      );
  });
}

testWith(
  "cpio",
  "zstd",
  "xz",
  "lz4",
)("an initramfs of several segments", async () => {
  const segments = { early: read(cpioOf({ microcode: "early" })), main: read(cpioOf(files)) };
  const all = digestsOf({ ...files, microcode: "early" });
  for (const tool of ["gzip", "zstd", "xz -C crc32", "lz4 -l"])
    await expectWhole(made("initrd", segments, `(cat early; ${tool} -c main) > "$OUT"`), "cpio", all);
  await expectWhole(made("initrd", segments, '(gzip -c main; cat early) > "$OUT"'), "cpio+gzip", all);
});

for (const compression of ["gzip", "bzip2", "xz", "none"]) {
  testWith("bsdtar")(`xar with ${compression}`, async () => {
    const path = xarOf(files, compression, links);
    expectUnixEntries(await expectWhole(path, "xar", linked));
    await expectFailure(flipped(path, 30_000), "BAD_ARCHIVE", "corrupt");
  });
}

for (const compressor of ["zlib", "/SOLID lzma", "bzip2"]) {
  testWith("makensis")(`NSIS with ${compressor}, where two files have one name`, async () => {
    const path = nsisOf(files, compressor, "File /oname=twice readme.txt\nFile /oname=twice bin/tool");
    const { members } = await expectWhole(path, "nsis", digestsOf({ ...files, twice: files["bin/tool"] }));
    expect(members.filter(({ path }) => path === "twice").map(({ content }) => content)).toEqual([
      md5("hello\n"),
      md5(files["bin/tool"]),
    ]);
    expect(sniffFile(path, "setup.exe").tags).toEqual(["executable", "archive"]);
    await expectFailure(flipped(path, -3000), "BAD_ARCHIVE", "checksum");
    await expectFailure(cut(path, -3000), "BAD_ARCHIVE", "truncated");
  });
}

for (const options of ["--compress=LZX", "--compress=XPRESS", "--solid"]) {
  testWith("wimcapture")(`WIM with ${options}`, async () => {
    const path = wimOf(files, options, links);
    expect((await expectWhole(path, "wim", linked)).entries["bin/link"].target).toBe("../readme.txt");
    await expectFailure(flipped(path, 30_000), "BAD_ARCHIVE", "corrupt");
  });
}

testWith("wimcapture")("a WIM of several images stores what they share once", async () => {
  const path = made("a.wim", files, 'wimcapture . "$OUT" one; for name in b c d e; do wimappend . "$OUT" $name; done');
  const all = [1, 2, 3, 4, 5].flatMap((image) =>
    Object.entries(files).map(([name, bytes]) => [`${image}/${name}`, bytes]),
  );
  const { storedBytes } = await expectWhole(path, "wim", digestsOf(Object.fromEntries(all)));
  expect(storedBytes).toBe(Object.values(files).reduce((sum, bytes) => sum + Buffer.byteLength(bytes), 0));
});

testWith("genisoimage")("UDF is read where ISO 9660 is empty, and with Rock Ridge's links and modes", async () => {
  const emptied = changed(udfOf(files), (bytes) => {
    const root = bytes.readUInt32LE(0x8000 + 158) * 2048;
    return bytes.fill(0, root + 68, root + 2048);
  });
  await expectWhole(emptied, "udf");
  await expectFailure(cut(emptied, -100_000), "BAD_ARCHIVE", "truncated");
  expectUnixEntries(await expectWhole(udfOf(files, "-R", links), "udf", linked));
});

testWith("genisoimage")("a file of over 4 GiB on a UDF disc has its size and its last bytes", async () => {
  // Only the start of the disc is taken from the tool. The rest is a hole, with a mark where the file's last bytes lie.
  const script = `echo -n first-bytes > large; truncate -s $((4 * 2 ** 30 + 3)) large
    (genisoimage -quiet -R -udf -allow-limited-size . || true) | head -c 1M > "$OUT"
    start=$(grep -abo first-bytes "$OUT" | cut -d: -f1)
    echo -n end | dd of="$OUT" bs=1 seek=$((start + 4 * 2 ** 30)); truncate -s +1M "$OUT"`;
  const path = made("a.iso", {}, script);
  using tree = openArchive({ path, name: "a.iso" }, { scratchFolder: scratchFolder() });
  for await (const entry of tree.entries()) {
    expect(entry).toMatchObject({ path: "large", size: 2 ** 32 + 3 });
    break;
  }
  // Reading all of it would take too long.
  using disc = openFile(path);
  const [{ extents }] = udfEntries({ source: disc.source, budget: new Budget(disc.source.size) });
  expect(
    Source.joined(...extents)
      .read(2 ** 32 - 1, 4)
      .toString(),
  ).toBe("\0end");
});

testWith(
  "zip",
  "gcab",
  "7z",
  "mksquashfs",
)("archives behind programs, scripts and any other prefix", async () => {
  const archives = {
    zip: read(zipOf(files, "a.zip", "-fz")),
    cab: read(cabOf(files)),
    "7z": read(sevenZipOf(files, "-mx1")),
  };
  for (const prefix of [programWith(), read("/bin/true"), "#!/bin/sh\nexit\n", noise(100_000, 5)]) {
    for (const [format, bytes] of Object.entries(archives)) await expectWhole(joined("a", prefix, bytes), format);
  }
  const { zip } = archives;
  await expectWhole(
    joined("a.exe", programWith(".text", undefined, [1024 + zip.length, 70_000]), zip, noise(70_000)),
    "zip",
  );
  const resources = Buffer.concat([Buffer.from("\x07CABINET", "utf16le"), archives.cab]);
  await expectWhole(joined("iexpress.exe", programWith(".rsrc", resources)), "cab");
  await expectWhole(joined("a.AppImage", read("/bin/true"), read(squashfsOf(files))), "squashfs");
  await expectWhole(joined("a.run", "#!/bin/sh\nexit\n", read(tarOf(files, "a.tgz"))), "tar+gzip");
  for (const prefix of ["JM\x01\0", "PK00", "#!/bin/sh\n", programWith()]) {
    await expectWhole(joined("a", prefix, zip), "zip");
    await expectFailure(cut(joined("a", prefix, zip), -30), "BAD_ARCHIVE", "truncated");
    expect(looksLikeContainer(read(joined("a", prefix, zip)).subarray(0, 40_000))).toBe(true);
  }
  expect([zip, noise(5000)].map(endsLikeContainer)).toEqual([true, false]);
  // What merely has an archive somewhere inside it is no container.
  for (const bytes of Object.values(archives))
    expect(sniffFile(joined("dump", noise(100), bytes, noise(100)), "dump").container).toBe(false);
});

testWith("zip")("a member that ends in a zip is opened, or said to be closed if it is too large to keep", async () => {
  const zip = read(zipOf({ a: "1" }));
  const [small, large] = [100_000, 5_000_000].map((size) => Buffer.concat([Buffer.alloc(size, 1), zip]));
  const { files: found, closed } = await unpacked(tarOf({ small, large }));
  expect(found).toEqual(digestsOf({ small, large, "small!a": "1" }));
  expect(closed[0]).toMatchObject({ prefix: "large!", onlyRecognised: true });
});

testWith("gcab")("a WiX bundle gives its payloads under the names in its manifest", async () => {
  const { path, manifest } = burnOf({ "sub/a.bin": "package" });
  await expectWhole(
    path,
    "burn",
    digestsOf({ "UX/manifest.xml": manifest, "UX/ba.dll": "interface", "Attached/sub/a.bin": "package" }),
  );
  await expectFailure(cut(path, -10), "BAD_ARCHIVE", "truncated");
});

testWith("gcab", "cabextract")("a cabinet with reserved areas in its header, folder and blocks", async () => {
  const plain = read(cabOf({ a: "reserved" }));
  const [filesAt, blocksAt] = [plain.readUInt32LE(16), plain.readUInt32LE(36)];
  const reserve = Buffer.from([20, 0, 3, 5]);
  const bytes = Buffer.concat([
    plain.subarray(0, 36),
    reserve,
    Buffer.alloc(20),
    plain.subarray(36, filesAt),
    Buffer.alloc(3),
    plain.subarray(filesAt, blocksAt + 8),
    Buffer.alloc(5),
    plain.subarray(blocksAt + 8),
  ]);
  bytes.writeUInt32LE(bytes.length, 8);
  bytes.writeUInt32LE(filesAt + 27, 16);
  bytes.writeUInt16LE(4, 30);
  bytes.writeUInt32LE(blocksAt + 27, 60);
  const path = written("a.cab", bytes);
  expect(shell(scratchFolder(), `cabextract -qp ${path}`)).toBe("reserved");
  await expectWhole(path, "cab", digestsOf({ a: "reserved" }));
});

testWith("bsdtar")("RAR, alone and behind a program", async () => {
  const path = rarOf(files);
  expect(shell(scratchFolder(), `bsdtar -xOf ${path} readme.txt`)).toBe("hello\n");
  await expectWhole(path, "rar");
  await expectWhole(rarOf(files, { hardLinks: { hard: "bin/tool" } }), "rar", linked);
  await expectWhole(joined("a.exe", programWith(), read(path)), "rar");
  await expectFailure(flipped(path, 30_000), "BAD_ARCHIVE", "checksum");
  await expectFailure(cut(path, 30_000), "BAD_ARCHIVE", "the archive is");
});

testWith("xorriso")("a dmg gives the files of its volume", async () => {
  const path = dmgOf(sampleFiles);
  await expectWhole(
    path,
    "dmg",
    digestsOf(Object.fromEntries(Object.entries(sampleFiles).map(([name, bytes]) => [`Tool/${name}`, bytes]))),
  );
  await expectFailure(flipped(path, 3000), "BAD_ARCHIVE", "corrupt");
});

test("an asar is checked, and says which files lie beside it", async () => {
  const path = asarOf(files, { "a.node": { size: 1, unpacked: true }, link: { link: "bin/tool" } });
  const { warnings, entries } = await expectWhole(path, "asar");
  expect([warnings, entries.link.target]).toEqual([
    ["it keeps 1 file beside itself, in app.asar.unpacked"],
    "bin/tool",
  ]);
  await expectFailure(flipped(path, -10), "BAD_ARCHIVE", "checksum");
});

testWith("7z")("Deflate64 reaches back over more than 32 KiB", async () => {
  const repeated = { ...files, far: Buffer.alloc(900_000, noise(60_000)), zeros: Buffer.alloc(400_000) };
  await expectWhole(made("a.zip", repeated, '7z a -tzip -mm=Deflate64 "$OUT" .'), "zip", digestsOf(repeated));
});

for (const command of [
  "zip -qr -P ",
  "zip -qr -Z bzip2 -P ",
  "7z a -tzip -mem=AES256 -p",
  "7z a -tzip -mem=AES128 -mm=LZMA -p",
  "7z a -t7z -p",
  "7z a -t7z -mhe -p",
]) {
  testWith("zip", "7z")(`the password of "${command}"`, async () => {
    const lockedWith = (password) => made("a.bin", sampleFiles, `${command}'${password}' "$OUT" .`);
    const password = command.includes("-tzip") ? "pass word" : "päss word";
    const path = lockedWith(password);
    const opened = await unpacked(path, {}, {}, password);
    expect([opened.files, opened.warnings]).toEqual([digestsOf(sampleFiles), undefined]);
    expect((await unpacked(path, {}, {}, "wrong")).failure.code).toBe("ENCRYPTED_ARCHIVE");
    const sample = await unpacked(lockedWith("infected"), {}, {}, "wrong");
    expect([sample.files, sample.warnings]).toEqual([digestsOf(sampleFiles), [expect.stringContaining("malware")]]);
  });
}

testWith("zip")("a wrong password that passes a zip's first check gives no wrong member", async () => {
  const path = zipOf({ a: "content" }, "a.zip", "-0 -P infected");
  for (let guess = 0; guess < 1500; guess++)
    expect((await unpacked(path, {}, {}, `${guess}`)).files).toEqual({ a: md5("content") });
});

testWith("zip")("what is only recognised says so", async () => {
  const split = (part) => made(`a.${part}`, { a: noise(150_000) }, `zip -q -s 64k p.zip a; mv p.${part} "$OUT"`);
  for (const [path, words] of [
    [joined("setup.exe", programWith(), "zlb\x1a", noise(100)), "Inno Setup"],
    [written("modules", Buffer.from("dadafeca00000100", "hex")), "jimage"],
    [rarOf(sampleFiles, { isVolume: true }), "split RAR"],
    ...["z01", "z02", "zip"].map((part) => [split(part), "split zip"]),
  ]) {
    expect(await expectFailure(path, "UNSUPPORTED_FORMAT", words)).toMatchObject({ onlyRecognised: true });
  }
});
