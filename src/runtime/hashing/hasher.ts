import type { IHasher } from "hash-wasm";
import { type Algorithm, algorithms, type ByteStream, type Fingerprint, KnownGoodError } from "../../domain/index.ts";

export const engines = ["auto", "native", "wasm"] as const;
export type Engine = (typeof engines)[number];

export interface Hasher<Result> {
  update(bytes: Uint8Array): void;
  /** Ends the hasher. */
  finish(): Result;
}

export interface Hashing {
  /** One digest, as lower-case hex. */
  one(algorithm: Algorithm): Promise<Hasher<string>>;
  /** All three digests and the size, from one pass. */
  all(): Promise<Hasher<Fingerprint>>;
}

// Small enough to stay in the processor's cache from the first algorithm to the third.
const sliceSize = 64 * 1024;

export function hashingWith(engine: Engine): Hashing {
  const one = async (algorithm: Algorithm): Promise<Hasher<string>> => {
    // Where a runtime has a native digest it is the faster one; docs/reference/performance.md has the figures.
    const native = engine === "wasm" ? undefined : nativeHasher(algorithm);
    if (native) return native;
    if (engine === "native")
      throw new KnownGoodError("BAD_CONFIG", `hash_engine: there is no native ${algorithm} here`);
    return wasmHasher(algorithm);
  };
  return { one, all: async () => together(await Promise.all(algorithms.map(one))) };
}

export async function fingerprintOf(hashing: Hashing, body: ByteStream): Promise<Fingerprint> {
  const hasher = await hashing.all();
  for await (const chunk of body) hasher.update(chunk);
  return hasher.finish();
}

function together(hashers: Hasher<string>[]): Hasher<Fingerprint> {
  let size = 0;
  return {
    update(bytes) {
      size += bytes.length;
      for (let at = 0; at < bytes.length; at += sliceSize) {
        const slice = bytes.subarray(at, at + sliceSize);
        for (const hasher of hashers) hasher.update(slice);
      }
    },
    finish() {
      const [sha256, sha1, md5] = hashers.map((hasher) => hasher.finish()) as [string, string, string];
      return { sha256, sha1, md5, size };
    },
  };
}

function nativeHasher(algorithm: Algorithm): Hasher<string> | undefined {
  const Native = globalThis.Bun?.CryptoHasher;
  if (!Native) return undefined;
  const hasher = new Native(algorithm);
  return { update: (bytes) => hasher.update(bytes), finish: () => hasher.digest("hex") };
}

// Each hash-wasm hasher is a WASM instance with its own memory, far too dear to make per file.
const idleWasm: Record<Algorithm, IHasher[]> = { sha256: [], sha1: [], md5: [] };

async function wasmHasher(algorithm: Algorithm): Promise<Hasher<string>> {
  const { createMD5, createSHA1, createSHA256 } = await import("hash-wasm");
  const create = { sha256: createSHA256, sha1: createSHA1, md5: createMD5 }[algorithm];
  const hasher = (idleWasm[algorithm].pop() ?? (await create())).init();
  return {
    update: (bytes) => hasher.update(bytes),
    finish() {
      const hex = hasher.digest("hex");
      idleWasm[algorithm].push(hasher);
      return hex;
    },
  };
}
