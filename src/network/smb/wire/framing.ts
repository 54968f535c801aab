import { malformed } from "../errors.ts";

const prefixSize = 4;
const maxSpares = 8;

/** Over TCP each frame follows a zero byte and its length in 24 bits (MS-SMB2 2.1). */
export function framePrefix(length: number): Buffer {
  const prefix = Buffer.alloc(prefixSize);
  prefix.writeUIntBE(length, 1, 3);
  return prefix;
}

/** Cuts a TCP stream into frames, copying each byte once. */
export class FrameReader {
  readonly #prefix = Buffer.alloc(prefixSize);
  readonly #spares: ArrayBufferLike[] = [];
  #target: Buffer = this.#prefix;
  #filled = 0;

  /** A server raises the limit once its client has logged in. */
  constructor(public maxFrameSize: number) {}

  *push(chunk: Buffer): Generator<Buffer> {
    for (let at = 0; at < chunk.length; ) {
      const copied = chunk.copy(this.#target, this.#filled, at);
      at += copied;
      this.#filled += copied;
      if (this.#filled < this.#target.length) return;
      const complete = this.#target;
      this.#filled = 0;
      this.#target = complete === this.#prefix ? this.#allocateFrame() : this.#prefix;
      if (complete !== this.#prefix) yield complete;
    }
  }

  /** Takes back the memory behind any part of a frame, once nothing uses that frame. Fresh pages are slow to fill. */
  recycle({ buffer }: Uint8Array): void {
    if (buffer.byteLength === this.maxFrameSize && this.#spares.length < maxSpares) this.#spares.push(buffer);
  }

  #allocateFrame(): Buffer {
    const length = this.#prefix.readUInt32BE(0);
    if (length === 0 || length > this.maxFrameSize) throw malformed(`a frame claims to hold ${length} bytes`);
    if (length < this.maxFrameSize * 0.75) return Buffer.allocUnsafe(length);
    return Buffer.from(this.#spares.pop() ?? Buffer.allocUnsafeSlow(this.maxFrameSize).buffer, 0, length);
  }
}
