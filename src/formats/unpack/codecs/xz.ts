import { readFileSync } from "node:fs";
import createLiblzma from "../../../../wasm/build/liblzma.js";
import wasmPath from "../../../../wasm/build/liblzma.wasm" with { type: "file" };
import { chunkSize, type Source } from "../bytes/source.ts";
import { type ArchiveError, corrupt, truncated, unsupported } from "../failures.ts";

/** The part of liblzma's C API that is used. A 64-bit argument is passed as two halves. */
interface Liblzma {
  HEAPU8: Uint8Array;
  HEAPU32: Uint32Array;
  _malloc(size: number): number;
  _lzma_auto_decoder(stream: number, memoryLimitLow: number, memoryLimitHigh: number, flags: number): number;
  _lzma_code(stream: number, action: number): number;
  _lzma_end(stream: number): void;
}

/** An instance of the library, with the addresses of its `lzma_stream` and two buffers. */
interface Decoder {
  library: Liblzma;
  stream: number;
  input: number;
  output: number;
}

const status = { ok: 0, streamEnd: 1, unsupportedCheck: 3, noMemory: 5, memoryLimit: 6, options: 8, noProgress: 10 };
const action = { run: 0, finish: 3 };
const flags = { tellUnsupportedCheck: 0x02, concatenated: 0x08 };
/** Indexes of the 32-bit words of `lzma_stream`. */
const field = { nextIn: 0, availableIn: 1, nextOut: 4, availableOut: 5 };
const streamStructSize = 256;
const memoryLimit = 200 * 2 ** 20;

let compiled: WebAssembly.Module | undefined;
/** Nested archives need an instance each. One is kept, so that a run of small files shares it. */
let idle: Decoder | undefined;

/** Decodes .xz, and the older .lzma. */
export async function* decodeXz(source: Source): AsyncGenerator<Buffer> {
  const kept = idle;
  idle = undefined;
  const decoder = kept ?? (await createDecoder());
  try {
    yield* run(decoder, source);
  } finally {
    decoder.library._lzma_end(decoder.stream);
    idle = decoder;
  }
}

function* run({ library, stream, input, output }: Decoder, source: Source): Generator<Buffer> {
  const words = stream / 4;
  library.HEAPU8.fill(0, stream, stream + streamStructSize);
  let result = library._lzma_auto_decoder(stream, memoryLimit, 0, flags.concatenated | flags.tellUnsupportedCheck);
  for (let position = 0; result === status.ok; ) {
    if (library.HEAPU32[words + field.availableIn] === 0) {
      const chunk = source.readUpTo(position, chunkSize);
      position += chunk.length;
      library.HEAPU8.set(chunk, input);
      library.HEAPU32[words + field.nextIn] = input;
      library.HEAPU32[words + field.availableIn] = chunk.length;
    }
    library.HEAPU32[words + field.nextOut] = output;
    library.HEAPU32[words + field.availableOut] = chunkSize;
    result = library._lzma_code(stream, position < source.size ? action.run : action.finish);
    const end = library.HEAPU32[words + field.nextOut] as number;
    if (end > output) yield Buffer.from(library.HEAPU8.slice(output, end).buffer);
  }
  if (result !== status.streamEnd) throw explained(result);
}

async function createDecoder(): Promise<Decoder> {
  compiled ??= new WebAssembly.Module(readFileSync(wasmPath));
  const module = compiled;
  const library: Liblzma = await createLiblzma({
    locateFile: () => wasmPath,
    instantiateWasm: (imports: Bun.WebAssembly.Imports, ready: (instance: WebAssembly.Instance) => unknown) =>
      ready(new WebAssembly.Instance(module, imports)),
  });
  const stream = library._malloc(streamStructSize);
  return { library, stream, input: library._malloc(chunkSize), output: library._malloc(chunkSize) };
}

function explained(result: number): ArchiveError {
  if (result === status.noProgress) return truncated("its xz data ends early");
  if (result === status.memoryLimit || result === status.noMemory) {
    return unsupported("an xz dictionary of more than 192 MiB");
  }
  if (result === status.options || result === status.unsupportedCheck) return unsupported("this xz filter or check");
  return corrupt("its xz data is damaged or fails its check");
}
