import { readFileSync } from "node:fs";
import wasmPath from "../../../wasm/build/md5-lanes.wasm" with { type: "file" };

/** One input on its way through a lane. */
export interface LaneInput {
  size: number;
  /** Fills the buffer with the bytes at `position`. False gives up on this input. */
  read(into: Uint8Array, position: number): boolean;
  finish(md5: string): void;
}

interface Lane {
  number: number;
  input: LaneInput;
  position: number;
  /** The addresses of the bytes that were read and not yet hashed. */
  at: number;
  end: number;
  padded: boolean;
}

export const laneCount = 8;
// All stay in the processor's cache from the read, through the other digests, to the MD5.
const bufferSize = 128 * 1024;
const paddingRoom = 128;
const initialState = [0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476];

/** One lane alone takes about this many times as long as the native digest. */
const slowdown = 3;

/** Files larger than this are hashed sooner natively, since they would leave the other lanes idle. */
export function largestForLanes(sizes: readonly number[]): number {
  const total = sizes.reduce((sum, size) => sum + size, 0);
  let best = { largest: -1, cost: total };
  let inLanes = 0;
  for (const size of sizes.toSorted((left, right) => left - right)) {
    inLanes += size;
    const cost = total - inLanes + slowdown * Math.max(size, inLanes / laneCount);
    if (cost <= best.cost) best = { largest: size, cost };
  }
  return best.largest;
}

/** MD5 of eight inputs at a time, in WASM SIMD. */
export class Md5Lanes {
  readonly #blocks: (length: number) => void;
  readonly #bytes: Uint8Array;
  readonly #view: DataView;
  readonly #state: Uint32Array;
  readonly #addresses: Uint32Array;
  readonly #free: number;

  constructor() {
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(readFileSync(wasmPath)));
    const address = (name: string): number => (exports[name] as WebAssembly.Global).value;
    const memory = exports.memory as WebAssembly.Memory;
    memory.grow(Math.ceil((laneCount * bufferSize) / 65536));
    this.#blocks = exports.blocks as never;
    this.#bytes = new Uint8Array(memory.buffer);
    this.#view = new DataView(memory.buffer);
    this.#state = new Uint32Array(memory.buffer, address("STATE"), 4 * laneCount);
    this.#addresses = new Uint32Array(memory.buffer, address("ADDRESSES"), laneCount);
    this.#free = address("FREE");
    const sines = new Uint32Array(memory.buffer, address("SINES"), 64 * 4);
    for (const at of sines.keys()) sines[at] = Math.abs(Math.sin(Math.floor(at / 4) + 1)) * 2 ** 32;
  }

  /** Takes the next input whenever a lane is free. */
  run(inputs: Iterator<LaneInput>): void {
    const lanes: (Lane | undefined)[] = [];
    for (;;) {
      let length = Number.POSITIVE_INFINITY;
      for (let number = 0; number < laneCount; number++) {
        const lane = this.#withBytes(lanes[number], number, inputs);
        lanes[number] = lane;
        // An idle lane hashes whatever lies there, into a state that is reset before its next use.
        this.#addresses[number] = lane?.at ?? this.#free;
        if (lane) length = Math.min(length, lane.end - lane.at);
      }
      if (length === Number.POSITIVE_INFINITY) return;
      this.#blocks(length);
      for (const lane of lanes) if (lane) lane.at += length;
    }
  }

  #withBytes(current: Lane | undefined, number: number, inputs: Iterator<LaneInput>): Lane | undefined {
    if (current && current.at < current.end) return current;
    if (current?.padded) current.input.finish(this.#digestOf(number));
    else if (current && this.#refill(current)) return current;
    for (let next = inputs.next(); !next.done; next = inputs.next()) {
      for (const [word, value] of initialState.entries()) this.#state[word * laneCount + number] = value;
      const lane = { number, input: next.value, position: 0, at: 0, end: 0, padded: false };
      if (this.#refill(lane)) return lane;
    }
    return undefined;
  }

  #refill(lane: Lane): boolean {
    const { input } = lane;
    const length = Math.min(bufferSize, input.size - lane.position);
    lane.at = this.#free + lane.number * (bufferSize + paddingRoom);
    lane.end = lane.at + length;
    if (!input.read(this.#bytes.subarray(lane.at, lane.end), lane.position)) return false;
    lane.position += length;
    if (lane.position < input.size) return true;
    const end = lane.at + Math.ceil((length + 9) / 64) * 64;
    this.#bytes.fill(0, lane.end, end)[lane.end] = 0x80;
    this.#view.setBigUint64(end - 8, BigInt(input.size) * 8n, true);
    lane.end = end;
    lane.padded = true;
    return true;
  }

  #digestOf(number: number): string {
    const words = Uint32Array.from(initialState, (_, word) => this.#state[word * laneCount + number] as number);
    return new Uint8Array(words.buffer).toHex();
  }
}
