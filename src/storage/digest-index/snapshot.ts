import { mkdir, open, readdir, rename, rm, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { xxh3 } from "@node-rs/xxhash";
import wasmPath from "../../../wasm/build/digest-index.wasm" with { type: "file" };
import { KnownGoodError, systemCode } from "../../domain/index.ts";
import { DigestIndex } from "./digest-index.ts";
import { preferHugePages } from "./huge-pages.ts";
import type { Shard } from "./shard.ts";

// A snapshot is a line of JSON padded to `headerSize`, the memory of each shard, and the XXH3 of all that.
const headerSize = 4096;
const chunkSize = 4 * 1024 * 1024;

interface Header<Position> {
  /** The memory layout belongs to the code that wrote it. */
  code: string;
  position: Position;
  shardBytes: number[];
}

export interface IndexFiles<Position> {
  newIndex(): DigestIndex;
  /** Undefined if there is no snapshot or it is larger than `maxBytes`. A damaged one throws. */
  load(maxBytes: number): Promise<{ index: DigestIndex; position: Position } | undefined>;
  /** The index may be asked meanwhile, but not written. */
  save(index: DigestIndex, position: Position): Promise<void>;
}

export async function indexFilesAt<Position>(path: string, recordsPerShard?: number): Promise<IndexFiles<Position>> {
  const wasm = await Bun.file(wasmPath).bytes();
  const module = new WebAssembly.Module(wasm);
  const code = xxh3.xxh64(wasm).toString(16);
  const newIndex = (): DigestIndex => new DigestIndex(module, recordsPerShard, preferHugePages);

  async function load(maxBytes: number): ReturnType<IndexFiles<Position>["load"]> {
    await using file =
      (await open(path).catch((error) => {
        if (systemCode(error) !== "ENOENT") throw error;
      })) ?? undefined;
    if (!file) return undefined;
    const { size } = await file.stat();
    if (size > maxBytes + headerSize + 8) return undefined;
    const checksum = xxh3.Xxh3.withSeed();
    const read = async (into: Uint8Array): Promise<Uint8Array> => {
      for (let at = 0; at < into.length; at += chunkSize) {
        const chunk = into.subarray(at, at + chunkSize);
        if ((await file.read(chunk, 0, chunk.length)).bytesRead !== chunk.length) throw damaged("is cut short");
        checksum.update(chunk);
      }
      return into;
    };
    const header: Header<Position> = JSON.parse(new TextDecoder().decode(await read(new Uint8Array(headerSize))));
    if (header.code !== code) return undefined;
    if (header.shardBytes.reduce((sum, bytes) => sum + bytes, headerSize + 8) !== size)
      throw damaged("has the wrong size");
    const index = newIndex();
    for (const [number, bytes] of header.shardBytes.entries()) {
      const shard = index.shards[number] ?? index.addShard();
      shard.growTo(bytes);
      await read(shard.bytes);
    }
    const expected = checksum.digest();
    if (Buffer.from(await read(new Uint8Array(8))).readBigUInt64LE() !== expected) throw damaged("fails its checksum");
    return { index, position: header.position };
  }

  async function save(index: DigestIndex, position: Position): Promise<void> {
    await mkdir(dirname(path), { recursive: true });
    await removeLeftovers(dirname(path));
    const staged = `${path}.${crypto.randomUUID()}.tmp`;
    try {
      await using file = await open(staged, "wx");
      const checksum = xxh3.Xxh3.withSeed();
      const header: Header<Position> = { code, position, shardBytes: index.shards.map(({ bytes }) => bytes.length) };
      for (const chunk of chunksOf(Buffer.from(JSON.stringify(header).padEnd(headerSize)), index.shards)) {
        checksum.update(chunk);
        await file.writeFile(chunk);
      }
      await file.writeFile(new Uint8Array(BigUint64Array.of(checksum.digest()).buffer));
      // No fsync: a snapshot that a crash tore fails its checksum, and the index is rebuilt.
      await rename(staged, path);
    } finally {
      await rm(staged, { force: true });
    }
  }

  return { newIndex, load, save };
}

/** Copies, because lookups go on marking records while a chunk is being written. */
function* chunksOf(header: Uint8Array, shards: Shard[]): Generator<Uint8Array> {
  yield header;
  const copy = new Uint8Array(chunkSize);
  for (const { bytes } of shards) {
    for (let at = 0; at < bytes.length; at += chunkSize) {
      copy.set(bytes.subarray(at, at + chunkSize));
      yield copy.subarray(0, Math.min(chunkSize, bytes.length - at));
    }
  }
}

async function removeLeftovers(folder: string): Promise<void> {
  for (const name of (await readdir(folder)).filter((entry) => entry.endsWith(".tmp"))) {
    const { mtimeMs } = await stat(join(folder, name));
    if (Date.now() - mtimeMs > 600_000) await rm(join(folder, name), { force: true });
  }
}

function damaged(how: string): KnownGoodError {
  return new KnownGoodError("INTERNAL", `the snapshot ${how}`);
}
