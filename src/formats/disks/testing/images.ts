import { test } from "bun:test";
import { existsSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { testWith } from "../../../../test/support/needs.ts";
import { sha256 } from "../../../../test/support/product.ts";
import { scratchFolder } from "../../../../test/support/scratch.ts";
import { localImageFile } from "../../../features/scan/image-files.ts";
import { noise } from "../../unpack/testing/run.ts";
import { ofBuffer } from "../bytes.ts";
import { openDisk, volumeTree } from "../index.ts";

export { noise };

export const text = (lines) =>
  Buffer.from(Array.from({ length: lines }, (_, at) => `line ${at * at} of the text\n`).join(""));

export const sampleFiles = {
  empty: "",
  tiny: "tiny\n",
  "a/over sixty bytes.txt": "x".repeat(100),
  "a/b/nöise 名.bin": noise(150_001),
  "a/text.log": text(9000),
  ...Object.fromEntries(Array.from({ length: 150 }, (_, at) => [`many/a rather long file name ${at}`, `file ${at}`])),
};

/** Runs a script in a new folder, in which `tree` holds the files. It gives that folder. */
export function made(script, files = sampleFiles) {
  const folder = scratchFolder(
    Object.fromEntries(Object.entries(files).map(([path, bytes]) => [`tree/${path}`, bytes])),
  );
  shell(folder, script);
  return folder;
}

export function shell(cwd, script) {
  const { exitCode, stdout, stderr } = Bun.spawnSync(["bash", "-euc", script], {
    cwd,
    env: { ...process.env, LC_ALL: "C.UTF-8" },
  });
  if (exitCode !== 0) throw new Error(`${script}\n${stdout}${stderr}`);
  return stdout.toString();
}

export function hashesIn(folder, prefix = "") {
  const paths = shell(folder, "find . -type f -printf '%P\\0'").split("\0").filter(Boolean);
  return Object.fromEntries(paths.map((path) => [prefix + path, sha256(readFileSync(join(folder, path)))]));
}

/** All that an image holds, from its path or its bytes. Files over `limit` are listed and not read. */
export async function readImage(image, limit = 2 ** 26) {
  const file =
    typeof image === "string"
      ? localImageFile(basename(image), image)
      : { ...ofBuffer(image), name: "image", beside: () => undefined };
  const disk = openDisk(file);
  const found = { disk, files: {}, entries: {}, errors: {} };
  for (const { name, fileSystem, size, failure } of disk.volumes) {
    if (failure) found.errors[name] = failure.message;
    if (!fileSystem) continue;
    const tree = volumeTree(fileSystem, size);
    for await (const entry of tree.entries()) {
      const path = name ? `${name}/${entry.path}` : entry.path;
      try {
        if (entry.error) found.errors[path] = entry.error.message;
        else found.entries[path] = { ...entry, target: await tree.linkTarget(entry) };
        if (entry.kind === "file" && entry.size <= limit)
          found.files[path] = sha256(Buffer.concat(await Array.fromAsync(tree.bytes(entry))));
      } catch (error) {
        if (error.code !== "UNREADABLE") throw error;
        found.errors[path] = error.message;
      }
    }
  }
  return found;
}

/** For tests that mount an image or set up a loop device, to have the real driver write it. */
export const testAsRootWith = (...programs) =>
  process.getuid() === 0 && existsSync("/dev/fuse") && existsSync("/dev/loop-control")
    ? testWith(...programs)
    : (name, body) => test.skip(`${name} (needs root, FUSE and loop devices)`, body);

/** Runs a script with a new NTFS volume `raw` mounted at `m`. */
export const onNtfs = (
  script,
  flags = "",
  streams = "windows",
) => `truncate -s 24M raw; mkntfs -qFQ ${flags} raw; mkdir m
  ntfs-3g -o no_detach,compression,streams_interface=${streams} raw m >&2 & until mountpoint -q m; do kill -0 $!; sleep 0.02; done
  trap 'umount m; wait' EXIT; ${script}`;
