import { describe, expect, test } from "bun:test";
import { appendFileSync, readdirSync, rmSync, symlinkSync, truncateSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { digestsOf, rejection } from "../../../test/support/product.ts";
import { scratchFolder } from "../../../test/support/scratch.ts";
import { engines } from "../../runtime/hashing/index.ts";
import { hashFiles } from "./hash-files.ts";
import { Meter } from "./meter.ts";

const size = 1_200_000;
const contents = Object.fromEntries([..."abcdef"].map((name) => [name, Buffer.alloc(size, name)]));
const fingerprints = Object.values(contents).map((content) => ({ ...digestsOf(content), size }));

function newFiles() {
  const folder = scratchFolder(contents);
  return Object.keys(contents).map((name) => ({ path: name, location: join(folder, name), size }));
}

/** Calls `act` once, after the first piece of the first file was read. */
class Tripwire extends Meter {
  constructor(act) {
    super();
    this.act = act;
  }

  advance(bytes) {
    super.advance(bytes);
    if (bytes === 0) return;
    this.act?.(this);
    this.act = undefined;
  }
}

function overwrite(path) {
  writeFileSync(path, "x", { flag: "r+" });
  // The file system's clock may not have ticked since the file was made.
  utimesSync(path, 1, 1);
}

describe.each([...engines])("with the %s engine", (engine) => {
  test.each([
    ["shrinks", (path) => truncateSync(path, 10)],
    ["grows", (path) => appendFileSync(path, "x")],
    ["is overwritten", overwrite],
  ])("a file that %s mid-read is an error, and the others are right", async (_, change) => {
    const files = newFiles();
    const [first, ...others] = await hashFiles(files, engine, new Tripwire(() => change(files[0].location)));
    expect(first).toEqual({ error: { code: "FILE_CHANGED", message: '"a" changed while it was being read' } });
    expect(others).toEqual(fingerprints.slice(1));
  });

  test("a file that vanished, or became a FIFO or a link, since it was listed is not read", async () => {
    const files = newFiles();
    for (const { location } of files.slice(0, 3)) rmSync(location);
    Bun.spawnSync(["mkfifo", files[1].location]);
    symlinkSync(files[5].location, files[2].location);
    const outcomes = await hashFiles(files, engine, new Meter());
    expect(outcomes.map((outcome) => outcome.error?.code ?? outcome)).toEqual([
      "UNREADABLE",
      "FILE_CHANGED",
      "UNREADABLE",
      ...fingerprints.slice(3),
    ]);
  });

  test("a stop takes hold mid-file, leaves nothing open, and does not spoil the next batch", async () => {
    const files = newFiles();
    const stopping = new Tripwire((meter) => meter.stop());
    expect((await rejection(hashFiles(files, engine, stopping))).code).toBe("INTERRUPTED");
    expect(stopping.bytes).toBeLessThan(size);
    expect(openFiles()).not.toContain(files[0].location);
    const meter = new Meter();
    expect(await hashFiles(files, engine, meter)).toEqual(fingerprints);
    expect(meter.bytes).toBe(6 * size);
  });
});

function openFiles() {
  const links = readdirSync("/dev/fd").map((name) => `/proc/${process.pid}/fd/${name}`);
  return Bun.spawnSync(["readlink", ...links]).stdout.toString();
}
