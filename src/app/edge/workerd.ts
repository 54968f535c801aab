// `knowngood/edge` for workerd, which cannot compile WASM at run time, but gives an imported file as a compiled module.
import md5 from "../../../wasm/build/md5.wasm";
import sha1 from "../../../wasm/build/sha1.wasm";
import sha256 from "../../../wasm/build/sha256.wasm";
import { type Algorithm, type ByteStream, type Fingerprint, hexLength } from "../../domain/index.ts";
import type { Hasher } from "../../runtime/hashing/index.ts";
import { type EdgeHandler, handlerWith } from "./handler.ts";
import type { EdgeOptions } from "./options.ts";

export { optionsFrom } from "./options.ts";

/** What each of hash-wasm's modules exports. Bytes go in, and the digest comes out, through one buffer. */
interface HashModule {
  memory: WebAssembly.Memory;
  Hash_GetBuffer(): number;
  Hash_Init(bits: number): void;
  Hash_Update(length: number): void;
  Hash_Final(): void;
}

const modules = { sha256, sha1, md5 } as unknown as Record<Algorithm, WebAssembly.Module>;
const bufferSize = 16 * 1024;

function hasherOf(algorithm: Algorithm): Hasher<string> {
  const instance = new WebAssembly.Instance(modules[algorithm]).exports as unknown as HashModule;
  const buffer = new Uint8Array(instance.memory.buffer, instance.Hash_GetBuffer(), bufferSize);
  instance.Hash_Init(hexLength[algorithm] * 4);
  return {
    update(bytes) {
      for (let at = 0; at < bytes.length; at += bufferSize) {
        const slice = bytes.subarray(at, at + bufferSize);
        buffer.set(slice);
        instance.Hash_Update(slice.length);
      }
    },
    finish() {
      instance.Hash_Final();
      return buffer.subarray(0, hexLength[algorithm] / 2).toHex();
    },
  };
}

async function fingerprint(body: ByteStream): Promise<Fingerprint> {
  const hashers = { sha256: hasherOf("sha256"), sha1: hasherOf("sha1"), md5: hasherOf("md5") };
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    for (const hasher of Object.values(hashers)) hasher.update(chunk);
  }
  return { sha256: hashers.sha256.finish(), sha1: hashers.sha1.finish(), md5: hashers.md5.finish(), size };
}

export function edgeHandler(options: EdgeOptions): EdgeHandler {
  return handlerWith(fingerprint, options);
}
