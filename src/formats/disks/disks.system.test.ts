import { expect } from "bun:test";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { testWith } from "../../../test/support/needs.ts";
import { sha256 } from "../../../test/support/product.ts";
import { seededRandom } from "../unpack/testing/run.ts";
import { verifyStored } from "./index.ts";
import {
  hashesIn,
  made,
  noise,
  onNtfs,
  readImage,
  sampleFiles,
  shell,
  testAsRootWith,
  text,
} from "./testing/images.ts";

const rounds = Number(process.env.KNOWNGOOD_FUZZ_ROUNDS ?? 10);
const ext4 = "mke2fs -q -t ext4 -d tree raw 4M";
const unixExtras = `ln -s tiny tree/short; ln -s ${"long/".repeat(60)} tree/long; ln tree/tiny tree/again
  for at in $(seq 0 2 900); do echo "dd if=tree/tiny of=tree/holes bs=4096 seek=$at conv=notrunc status=none"; done | head -40 | sh
  chmod 4751 tree/tiny; touch -d @1600000000 tree/tiny`;
const ewf = (flags) => `${ext4}; cp raw raw.raw; ewfacquire -uq -t disk ${flags} raw.raw`;

async function expectTree(folder, image, prefix = "") {
  const found = await readImage(`${folder}/${image}`);
  expect([found.errors, found.disk.faults]).toEqual([{}, []]);
  expect(found.files).toEqual(hashesIn(`${folder}/tree`, prefix));
  return found;
}

/** Damage never throws or hangs, and a cut never changes a hash. Nor does any damage where all has a checksum. */
async function fuzz(path, isChecksummed = false) {
  const bytes = readFileSync(path);
  const sound = (await readImage(bytes)).files;
  const used = [];
  for (let at = 0; at < bytes.length; at += 512) if (bytes.readUInt32LE(Math.min(at, bytes.length - 4))) used.push(at);
  const random = seededRandom(16);
  let noticed = 0;
  for (let round = 0; round < rounds; round++) {
    const isCut = round % 5 === 0;
    const place = () =>
      Math.min(
        bytes.length - 1,
        used[random(round % 2 ? used.length : Math.min(used.length, 24))] + random(random(2) ? 128 : 512),
      );
    const changes = Array.from({ length: isCut ? 0 : 1 + random(12) }, place).map((at) => [at, bytes[at]]);
    for (const [at] of changes) bytes[at] = [0, 255, random(256)][random(3)];
    const { files } = await readImage(isCut ? bytes.subarray(0, place()) : bytes, 2 ** 21);
    if (!Bun.deepEquals(files, sound)) noticed++;
    if (isCut || isChecksummed) expect(sound).toMatchObject(files);
    for (const [at, byte] of changes) bytes[at] = byte;
  }
  expect(noticed).toBeGreaterThan(0);
}

for (const flags of [
  "-t ext2 -I 128",
  "-t ext3",
  "-t ext4",
  "-t ext4 -b 4096 -O inline_data",
  "-t ext4 -O meta_bg,^resize_inode,^metadata_csum -g 256 -N 400",
  "-t ext4 -O bigalloc -C 8192",
]) {
  testWith("mke2fs")(`mke2fs ${flags} gives the source tree`, async () => {
    const folder = made(`${unixExtras}; mke2fs -q ${flags} -d tree raw 12M; e2fsck -fyD raw || true
      printf '\\1\\0\\0\\2\\0\\40\\0\\0\\0\\0\\0\\0\\0\\0\\0\\0\\0\\0\\0\\0' > caps
      debugfs -w -f - raw <<< $'ea_set -f caps tiny security.capability\\nsif tiny uid 70000'`);
    const { entries } = await expectTree(folder, "raw");
    expect(entries.tiny).toMatchObject({ mode: 0o4751, uid: 70000, modified: 1.6e12, capabilities: "cap_net_raw" });
    expect([entries.short.target, entries.long.target]).toEqual(["tiny", "long/".repeat(60)]);
    await fuzz(`${folder}/raw`);
  });
}

for (const flags of ["-F 12", "-F 16 -s 1", "-F 32 -s 1"]) {
  testWith("mkfs.vfat", "mcopy")(`mkfs.vfat ${flags} gives the source tree`, async () => {
    const folder = made(`mkfs.vfat -C ${flags} raw ${flags.includes("32") ? 34000 : 4000}; mcopy -s -i raw tree/* ::`);
    await expectTree(folder, "raw");
    await fuzz(`${folder}/raw`);
  });
}

for (const flags of ["", "-b size=1024 -n size=8192 -i nrext64=1"]) {
  testAsRootWith("mkfs.xfs", "setcap")(`mkfs.xfs ${flags}, filled by the kernel, gives the source tree`, async () => {
    const folder =
      made(`${unixExtras}; ln -s ${"x/".repeat(500)} tree/longer; truncate -s 300M raw; mkfs.xfs -q ${flags} raw; mkdir m
      mount -o loop raw m; trap 'umount m' EXIT
      cp -a tree/. m; setcap cap_net_raw=ep m/tiny; chmod +x m/empty; setcap cap_kill=ep m/empty
      for at in $(seq 30); do setfattr -n user.a$at -v some-value m/empty; done; sync -f m; cp --sparse=always raw live`);
    const { entries, disk } = await expectTree(folder, "raw");
    expect(entries.tiny).toMatchObject({ mode: 0o4751, modified: 1.6e12, capabilities: "cap_net_raw" });
    expect([entries.empty.capabilities, entries.longer.target]).toEqual(["cap_kill", "x/".repeat(500)]);
    expect(disk.volumes[0].fileSystem.notes).toEqual([]);
    expect((await readImage(`${folder}/live`)).disk.volumes[0].fileSystem.notes[0]).toContain("not replayed");
    await fuzz(`${folder}/raw`);
  });
}

for (const flags of ["-c 4096", "-c 512"]) {
  testWith(
    "mkntfs",
    "ntfs-3g",
    "setfattr",
  )(`NTFS ${flags}: compression, holes, links, streams and attribute lists`, async () => {
    const files = {
      ...sampleFiles,
      "packed/mixed": Buffer.concat([text(9000), Buffer.alloc(200_000), noise(140_000), text(50)]),
      "packed/long": text(60_000),
    };
    const script = `mkdir m/packed; setfattr -n system.ntfs_attrib_be -v 0x00000810 m/packed; cp -r tree/. m
      for root in tree m; do
        echo late | dd of=$root/sparse bs=1M seek=3 status=none
        for at in $(seq 40); do ln $root/a/text.log "$root/a link with a long name $at"; done
        cp tree/a/text.log $root/tiny:hidden; echo folder > $root/a:note
      done; ln -s a/text.log m/link`;
    const folder = made(onNtfs(script, flags), files);
    const { entries } = await expectTree(folder, "raw");
    expect(entries.link.target).toBe("a/text.log");
    expect(shell(folder, "ntfsinfo -F packed/mixed raw; ntfsinfo -F a/text.log raw")).toMatch(
      /Compression unit:\s+4[\s\S]*\$ATTRIBUTE_LIST/,
    );
    if (flags === "-c 4096") await fuzz(`${folder}/raw`);
  });
}

testWith(
  "mkntfs",
  "ntfs-3g",
  "wimcapture",
)("WOF files, compressed by wimlib, give their bytes and never zeros", async () => {
  const content = Buffer.concat([
    readFileSync("/bin/bash").subarray(150_000, 500_000),
    noise(70_000),
    Buffer.alloc(70_000),
    text(999),
  ]);
  const folder = made("true", { file: content });
  let script = "";
  for (const [algorithm, flags] of [
    "xpress --chunk-size 4096",
    "lzx",
    "xpress --chunk-size 8192",
    "xpress --chunk-size 16384",
  ].entries()) {
    // A resource of a WIM has the very layout of the stream.
    const info = shell(folder, `wimcapture tree a.wim --compress ${flags} >/dev/null; wiminfo a.wim --blobs`);
    const blob = info
      .split("\n\n")
      .find((part) => part.includes(`${content.length} bytes`) && part.includes("Offset in WIM"));
    const [size, at] = [/\nCompressed size\s*= (\d+)/, /Offset in WIM\s*= (\d+)/].map((field) =>
      Number(field.exec(blob)[1]),
    );
    expect(size).toBeLessThan(content.length);
    writeFileSync(`${folder}/${algorithm}`, readFileSync(`${folder}/a.wim`).subarray(at, at + size));
    script += `truncate -s ${content.length} m/f${algorithm}; cp ${algorithm} m/f${algorithm}:WofCompressedData
      setfattr -n system.ntfs_reparse_data -v 0x17000080100000000100000002000000010000000${algorithm}000000 m/f${algorithm}\n`;
  }
  shell(
    folder,
    onNtfs(
      `${script} truncate -s 9999 m/lost; setfattr -n system.ntfs_reparse_data -v 0x170000801000000001000000020000000100000000000000 m/lost`,
    ),
  );
  const { files, errors } = await readImage(`${folder}/raw`);
  expect(errors).toEqual({ lost: expect.stringContaining("compressed stream is missing") });
  expect(files).toEqual({ f0: sha256(content), f1: sha256(content), f2: sha256(content), f3: sha256(content) });
  await fuzz(`${folder}/raw`);
});

for (const flags of [
  "qcow2",
  "qcow2 -c -o compat=0.10",
  "qcow2 -c -o compression_type=zstd",
  "qcow2 -o extended_l2=on",
  "vpc",
  "vpc -o subformat=fixed",
  "vhdx -o block_size=1M",
  "vmdk",
  "vmdk -o subformat=streamOptimized",
  "vmdk -o subformat=twoGbMaxExtentSparse",
  "vmdk -o subformat=monolithicFlat",
]) {
  testWith("mke2fs", "qemu-img")(`qemu-img -O ${flags} gives the source tree`, async () => {
    const folder = made(`${ext4}; qemu-img convert -O ${flags} raw image.x`);
    await expectTree(folder, "image.x");
    // A descriptor alone holds nothing to damage.
    if (!/twoGb|Flat/.test(flags)) await fuzz(`${folder}/image.x`);
  });
}

for (const format of ["qcow2", "vmdk"]) {
  testWith("mke2fs", "qemu-img")(`a ${format} backing file is followed only in the image's own folder`, async () => {
    const folder =
      made(`${ext4}; qemu-img convert -O ${format} raw base; echo new > tree/new; debugfs -w -R 'write tree/new new' raw
      qemu-img convert -O ${format} -B $PWD/base -F ${format} raw top; mkdir away linked; cp top away; cp top linked; ln -s ../base linked/base`);
    await expectTree(folder, "top");
    expect((await readImage(`${folder}/away/top`)).disk.faults[0]).toContain("not in the image's own folder");
    expect((await readImage(`${folder}/linked/top`)).disk.faults).toHaveLength(1);
  });
}

for (const flags of ["-c none -S 1MiB", "-c fast -d sha1", "-c best -f encase5", "-f ftk -c fast"]) {
  testWith("mke2fs", "ewfacquire")(`ewfacquire ${flags} gives the source tree and its stored hash`, async () => {
    const folder = made(ewf(flags));
    const { stored } = (await expectTree(folder, "disk.E01")).disk;
    expect(stored.md5).toBe(shell(folder, "md5sum raw").slice(0, 32));
    verifyStored(stored, () => {});
    expect(() => verifyStored({ ...stored, md5: "0".repeat(32) }, () => {})).toThrow("stored MD5");
    await fuzz(`${folder}/disk.E01`, true);
  });
}

testWith("mke2fs")("a split raw image is read whole, and a missing part fails only its files", async () => {
  const folder = made(`${ext4}; split -b 128K -a 3 --numeric-suffixes=1 raw disk.; split -b 100K raw disk.`);
  await expectTree(folder, "disk.aa");
  const sound = (await expectTree(folder, "disk.001")).files;
  shell(folder, "rm disk.013");
  const { files, errors } = await readImage(`${folder}/disk.001`);
  expect(sound).toMatchObject(files);
  expect(Object.keys(files).length * Object.keys(errors).length).toBeGreaterThan(0);
});

testWith("mke2fs", "sfdisk")("extended partitions are read, and a loop among them ends", async () => {
  const folder = made(`${ext4}; truncate -s 16M disk; printf '1M,4M\\n5M,,5\\n6M,4M\\n11M,4M\\n' | sfdisk -q disk
    for at in 1 6 11; do dd if=raw of=disk bs=1M seek=$at conv=notrunc; done`);
  const all = Object.assign({}, ...["p1/", "p5/", "p6/"].map((prefix) => hashesIn(`${folder}/tree`, prefix)));
  const bytes = readFileSync(`${folder}/disk`);
  expect((await readImage(bytes)).files).toEqual(all);
  bytes.writeUInt32LE(0, 5 * 2 ** 20 + 470);
  expect((await readImage(bytes)).disk.faults).toEqual([expect.stringContaining("loop")]);
  await fuzz(`${folder}/disk`);
});

testWith(
  "mke2fs",
  "sfdisk",
  "lvm",
  "losetup",
  "cryptsetup",
)("GPT with LVM in two pieces, and a LUKS volume that is named", async () => {
  const folder = made(`${ext4}; truncate -s 12M pv; loop=$(losetup -f --show pv); trap 'losetup -d $loop' EXIT
    export LVM_SYSTEM_DIR=$PWD; l() { lvm "$@" --devices $loop --driverloaded n; }
    l vgcreate -s 1M my-vg $loop; l lvcreate -an -Zn -l 1 -n root my-vg $loop:6-6; l lvextend -l +3 my-vg/root $loop:0-2
    dd if=raw of=$loop bs=1M seek=7 count=1; dd if=raw of=$loop bs=1M skip=1 seek=1 conv=fsync
    truncate -s 3M luks; echo -n x | cryptsetup luksFormat -q --type luks1 --pbkdf-force-iterations 1000 luks -
    truncate -s 18M disk; printf 'label: gpt\\n1M,12M\\n13M,3M\\n' | sfdisk -q disk
    dd if=pv of=disk bs=1M seek=1 conv=notrunc; dd if=luks of=disk bs=1M seek=13 conv=notrunc`);
  const { files, errors } = await readImage(`${folder}/disk`);
  expect(errors).toEqual({ p2: expect.stringMatching(/LUKS volume .* is encrypted/) });
  expect(files).toEqual(hashesIn(`${folder}/tree`, "my--vg-root/"));
  await fuzz(`${folder}/disk`);
});

testWith("mke2fs")("a folder inside itself and a size that lies are errors, and a live journal is said", async () => {
  const { errors, files, disk } = await readImage(
    `${made(`${ext4}; debugfs -w -f - raw <<< $'ln a a/b/up\\nsif tiny size 0xffffffffffff\\nfeature needs_recovery'`)}/raw`,
  );
  expect(Object.keys(errors)).toEqual(["a/b/up", "tiny"]);
  expect(Object.keys(files)).toHaveLength(Object.keys(sampleFiles).length - 1);
  expect(disk.volumes[0].fileSystem.notes[0]).toContain("not replayed");
});

for (const name of ["ext4", "ntfs", "exfat", "multiple"]) {
  (existsSync(`/usr/share/forensics-samples/fs.${name}.xz`)
    ? testWith("tsk_recover", "xz")
    : testWith(`forensics-samples-${name}`))(`Debian's sample of ${name} reads as in Sleuth Kit`, async () => {
    const folder = made(`xz -dc /usr/share/forensics-samples/fs.${name}.xz > raw`, {});
    const { files, errors, disk } = await readImage(`${folder}/raw`);
    expect(Object.values(errors)).toEqual(name === "multiple" ? [expect.stringContaining("Btrfs")] : []);
    const theirs = {};
    for (const volume of disk.volumes.filter(({ fileSystem }) => fileSystem)) {
      shell(folder, `tsk_recover -a -o ${volume.partition.start / 512} raw ${volume.name}`);
      Object.assign(theirs, hashesIn(`${folder}/${volume.name}`, `${volume.name}/`));
    }
    expect(files).toEqual(Object.fromEntries(Object.entries(theirs).filter(([path]) => !path.includes("/$"))));
    if (name === "exfat") await fuzz(`${folder}/raw`);
  });
}

testWith("mkfs.xfs")("XFS version 4, filled by mkfs, gives the source tree", async () => {
  const folder = made(
    `{ printf 'x\\n0 0\\nd--755 0 0\\n'; for file in tree/*; do echo "\${file#*/} ---644 7 8 $file"; done; echo '$'; } > proto
    truncate -s 300M raw; mkfs.xfs -q -m crc=0 -p proto raw`,
    Object.fromEntries(Array.from({ length: 400 }, (_, at) => [`file${at}`, text(at % 9)])),
  );
  expect((await expectTree(folder, "raw")).entries.file9).toMatchObject({ mode: 0o644, uid: 7, gid: 8 });
  await fuzz(`${folder}/raw`);
});
