import { mkdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { xxh3 } from "@node-rs/xxhash";
import { KnownGoodError, systemCode } from "../../domain/index.ts";
import type { SnapshotSlot } from "./orama-provider.ts";

// Part of the checksum, so that a snapshot in another form counts as damaged and is rebuilt.
const formatSeed = 1n;
const checksumOf = (json: Uint8Array): string => xxh3.xxh64(json, formatSeed).toString(16).padStart(16, "0");

/** JSON behind its XXH3. */
export function jsonSnapshotAt<Value>(path: string): SnapshotSlot<Value> {
  return {
    async load() {
      const bytes = await readFile(path).catch((error) => {
        if (systemCode(error) !== "ENOENT") throw error;
      });
      if (!bytes) return undefined;
      const json = bytes.subarray(16);
      if (bytes.toString("latin1", 0, 16) !== checksumOf(json))
        throw new KnownGoodError("INTERNAL", "it fails its checksum");
      return JSON.parse(json.toString());
    },
    async save(value) {
      const json = Buffer.from(JSON.stringify(value));
      const staged = `${path}.${crypto.randomUUID()}.tmp`;
      try {
        await mkdir(dirname(path), { recursive: true });
        await writeFile(staged, Buffer.concat([Buffer.from(checksumOf(json)), json]));
        await rename(staged, path);
      } finally {
        await rm(staged, { force: true });
      }
    },
  };
}
