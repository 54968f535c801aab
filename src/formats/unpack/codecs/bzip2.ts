import Bunzip from "seek-bzip";
import { hasMagic } from "../bytes/fields.ts";
import { chunkSize, type Source } from "../bytes/source.ts";
import { corrupt, truncated } from "../failures.ts";
import { checkOnlyPadding } from "./padding.ts";

/** Drives the library block by block, because its public `decode` runs to the end without pausing. */
export function* decodeBzip2(source: Source): Generator<Buffer> {
  const input = new ByteInput(source);
  const output = new ByteOutput();
  try {
    // Parallel compressors write many streams in a row.
    do {
      const stream = new Bunzip(input, output);
      while (stream._init_block()) {
        stream._read_bunzip();
        yield* output.takeFullChunks();
      }
      if (stream.reader.read(32) >>> 0 !== stream.streamCRC) throw corrupt("its bzip2 checksum does not match");
    } while (input.position < source.size && !hasMagic(source.readUpTo(input.position, 1), "\0"));
  } catch (error) {
    // This is how the library reports bad data.
    throw error instanceof TypeError ? corrupt(`its bzip2 data is damaged (${error.message})`) : error;
  }
  checkOnlyPadding(source.slice(input.position), "bzip2");
  yield output.lastChunk();
}

class ByteInput {
  position = 0;
  #chunk: Buffer = Buffer.alloc(0);
  #at = 0;

  constructor(private readonly source: Source) {}

  readByte(): number {
    if (this.#at === this.#chunk.length) {
      this.#chunk = this.source.readUpTo(this.position, chunkSize);
      this.#at = 0;
      if (this.#chunk.length === 0) throw truncated("its bzip2 data ends early");
    }
    this.position++;
    return this.#chunk[this.#at++] as number;
  }

  read(buffer: Buffer, offset: number, length: number): number {
    for (let index = 0; index < length; index++) buffer[offset + index] = this.readByte();
    return length;
  }
}

class ByteOutput {
  readonly #full: Buffer[] = [];
  #chunk = Buffer.allocUnsafe(chunkSize);
  #at = 0;

  writeByte(byte: number): void {
    this.#chunk[this.#at++] = byte;
    if (this.#at < chunkSize) return;
    this.#full.push(this.#chunk);
    this.#chunk = Buffer.allocUnsafe(chunkSize);
    this.#at = 0;
  }

  takeFullChunks(): Buffer[] {
    return this.#full.splice(0);
  }

  lastChunk(): Buffer {
    return this.#chunk.subarray(0, this.#at);
  }
}
