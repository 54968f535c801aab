import { readFileSync } from "node:fs";
import createSevenZip, { type SevenZipModule, type SevenZipModuleOptions } from "7z-wasm";
import wasmPath from "7z-wasm/7zz.wasm" with { type: "file" };
import { nameFromBytes } from "../../../domain/index.ts";
import type { Source } from "../bytes/source.ts";
import { type ArchiveError, corrupt, encrypted, truncated, unsupported } from "../failures.ts";

const memoryLimit = 512 * 2 ** 20;
const archivePath = "/archive";
const standardOutput = 1;

type SystemCalls = Record<string, (...values: number[]) => number>;

/** The hooks of a file in Emscripten's file system, which its typings leave out. */
interface VirtualFile {
  usedBytes: number;
  stream_ops: object;
}

export interface MemberOptions {
  /** Called with a member's path before its bytes are written. */
  onMember?(path: string): void;
  /** The paths to extract, if not all. */
  only?: string[];
}

let compiled: WebAssembly.Module | undefined;

/**
 * Runs one command of 7-Zip, built for WebAssembly, on `archive`, and passes its standard output to `write`.
 * It sees no real file. Each run has a new instance, since an aborted one cannot be used again.
 */
export async function runSevenZip(
  command: string[],
  archive: Source,
  write: (chunk: Buffer) => void,
  { onMember, only }: MemberOptions = {},
): Promise<void> {
  const run = new Run(write, onMember);
  const program = await run.start();
  mount(program, archive);
  if (only) program.FS.writeFile("/only", only.map((path) => `"${path}"\n`).join(""));
  const switches = [...(onMember ? ["-bb1"] : []), ...(only ? ["-spd", "-scsUTF-8", "-i@/only"] : [])];
  // The library sets the exit code of the process to 7-Zip's.
  const { exitCode } = process;
  let status: unknown;
  try {
    status = program.callMain([...command, ...switches, "-bso2", "-bsp0", "-sccUTF-8", archivePath]);
  } catch (error) {
    // This build cannot catch its own C++ exceptions, which arrive as addresses.
    if (typeof error !== "number" && !(error instanceof WebAssembly.RuntimeError)) throw error;
  } finally {
    process.exitCode = exitCode ?? 0;
  }
  if (status !== 0) throw run.failure();
}

class Run {
  #messages = "";
  #line: Buffer = Buffer.alloc(0);
  #outOfMemory = false;
  #askedForPassword = false;

  constructor(
    private readonly write: (chunk: Buffer) => void,
    private readonly onMember?: (path: string) => void,
  ) {}

  start(): Promise<SevenZipModule> {
    const options: Partial<SevenZipModuleOptions> & { instantiateWasm: unknown } = {
      instantiateWasm: (imports: { env: SystemCalls }, ready: (instance: WebAssembly.Instance) => void) =>
        ready(this.#instantiate(imports.env)),
      printErr: (line) => this.#note(line),
      // A password is all that 7-Zip ever reads from its input.
      stdin: () => {
        this.#askedForPassword = true;
        return 0x0a;
      },
    };
    return createSevenZip(options);
  }

  failure(): ArchiveError {
    if (this.#askedForPassword) return encrypted("the archive");
    if (this.#outOfMemory) return unsupported(`an archive that needs more than ${memoryLimit >> 20} MiB to decode`);
    if (/Unsupported (Method|feature)/i.test(this.#messages)) return unsupported("its compression method");
    if (/Unexpected end/i.test(this.#messages)) return truncated("its data ends early");
    if (/CRC Failed/.test(this.#messages)) return corrupt("a member's checksum does not match");
    return corrupt(/Data Error/.test(this.#messages) ? "its compressed data is damaged" : "its headers are damaged");
  }

  #instantiate(original: SystemCalls): WebAssembly.Instance {
    const calls: SystemCalls = {
      ...original,
      emscripten_resize_heap: (size) => {
        if (size >>> 0 <= memoryLimit) return original.emscripten_resize_heap?.(size) ?? 0;
        this.#outOfMemory = true;
        return 0;
      },
      // The library's own output makes a call for each byte.
      fd_write: (descriptor, vectors, count, result) => {
        const heap = Buffer.from((instance.exports.memory as WebAssembly.Memory).buffer);
        const pieces = Array.from({ length: count }, (_, index) => {
          const start = heap.readUInt32LE(vectors + 8 * index);
          return heap.subarray(start, start + heap.readUInt32LE(vectors + 8 * index + 4));
        });
        const bytes = Buffer.concat(pieces);
        if (descriptor === standardOutput) this.write(bytes);
        else this.#readLog(bytes);
        heap.writeUInt32LE(bytes.length, result);
        return 0;
      },
    };
    compiled ??= new WebAssembly.Module(readFileSync(wasmPath));
    const instance = new WebAssembly.Instance(compiled, { env: calls, wasi_snapshot_preview1: calls });
    return instance;
  }

  #readLog(bytes: Buffer): void {
    this.#line = Buffer.concat([this.#line, bytes]);
    for (let end = this.#line.indexOf(10); end >= 0; end = this.#line.indexOf(10)) {
      const line = nameFromBytes(this.#line.subarray(0, end));
      if (line.startsWith("- ")) this.onMember?.(line.slice(2));
      else this.#note(`${line}\n`);
      this.#line = this.#line.subarray(end + 1);
    }
  }

  #note(message: string): void {
    if (this.#messages.length < 16_384) this.#messages += message;
  }
}

/** Makes an empty virtual file read from `archive`, so that no copy of it is held in memory. */
function mount(program: SevenZipModule, archive: Source): void {
  program.FS.writeFile(archivePath, "");
  const file = program.FS.lookupPath(archivePath).node as unknown as VirtualFile;
  file.usedBytes = archive.size;
  file.stream_ops = {
    ...file.stream_ops,
    read: (_stream: unknown, heap: Int8Array, offset: number, length: number, position: number): number => {
      const bytes = archive.readUpTo(position, length);
      heap.set(bytes, offset);
      return bytes.length;
    },
  };
}
