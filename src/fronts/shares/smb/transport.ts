import type { Socket } from "bun";
import { FrameReader, framePrefix, totalLength } from "../../../network/smb/wire/index.ts";
import { limits } from "./limits.ts";
import { Violation } from "./refusal.ts";

/** Below this size, joining parts costs less than a system call for each. */
const joinBelow = 32_768;
/** An SMB1 header. */
const shortestFrame = 32;

/** Frames over one socket, with a bound on what waits in either direction. */
export class Transport {
  /** When bytes last moved. */
  lastActive = performance.now();
  isOpen = true;
  readonly reader = new FrameReader(limits.frameBeforeLogin);
  readonly #input: Buffer[] = [];
  readonly #output: Buffer[] = [];
  #inputSize = 0;
  #outputSize = 0;
  #paused = false;
  #wake: (() => void) | undefined;

  constructor(private readonly socket: Socket<unknown>) {}

  get hasUnsent(): boolean {
    return this.#outputSize > 0;
  }

  receive(chunk: Buffer): void {
    this.lastActive = performance.now();
    for (const frame of this.reader.push(chunk)) {
      if (frame.length < shortestFrame) throw new Violation("a frame is too short to hold a message");
      this.#input.push(frame);
      this.#inputSize += frame.length;
    }
    this.#throttle();
    this.#wake?.();
  }

  /** Waits while the client is behind with its reading. Undefined once the connection has ended. */
  async nextFrame(): Promise<Buffer | undefined> {
    while (
      this.isOpen &&
      (this.#input.length === 0 || this.#outputSize > limits.queuedFullFrames * this.reader.maxFrameSize)
    ) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
    const frame = this.#input.shift();
    this.#inputSize -= frame?.length ?? 0;
    this.#throttle();
    return frame;
  }

  /** Large parts go to the socket as they are, without a copy. */
  send(parts: readonly Buffer[]): void {
    if (!this.isOpen) return;
    const prefix = framePrefix(totalLength(parts));
    let small = [prefix];
    for (const part of parts) {
      if (part.length < joinBelow) small.push(part);
      else this.#output.push(Buffer.concat(small), part);
      if (part.length >= joinBelow) small = [];
    }
    if (small.length > 0) this.#output.push(Buffer.concat(small));
    this.#outputSize += prefix.length + totalLength(parts);
    this.flush();
  }

  flush(): void {
    for (let part = this.#output[0]; part; part = this.#output[0]) {
      const written = Math.max(0, this.socket.write(part));
      this.#outputSize -= written;
      if (written > 0) this.lastActive = performance.now();
      if (written < part.length) {
        this.#output[0] = part.subarray(written);
        break;
      }
      this.#output.shift();
    }
    this.#wake?.();
  }

  close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.#input.length = 0;
    this.#output.length = 0;
    this.socket.close();
    this.#wake?.();
  }

  #throttle(): void {
    const isFull =
      this.#inputSize > limits.queuedFullFrames * this.reader.maxFrameSize || this.#input.length > limits.queuedFrames;
    if (!this.isOpen || isFull === this.#paused) return;
    this.#paused = isFull;
    if (isFull) this.socket.pause();
    else this.socket.resume();
  }
}
