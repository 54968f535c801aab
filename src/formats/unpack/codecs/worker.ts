import { type Failure, oneAtATime } from "../../../domain/index.ts";
import { answerCalls } from "../../../runtime/threads/index.ts";
import { Source } from "../bytes/source.ts";
import { archiveFailure, corrupt } from "../failures.ts";
import { type Compression, decodeHere } from "./index.ts";
import { asOwnStream, type XzBlock } from "./xz-blocks.ts";

export interface Assignment {
  compression: Compression;
  descriptor: number;
  start: number;
  size: number;
  /** This thread's share of an xz stream, each block a piece. Without it the whole stream is the one piece. */
  blocks?: XzBlock[];
}

export interface Filled {
  /** Less than the buffer holds only at the end of a piece. */
  length: number;
  failure?: Failure;
}

const endOfPiece = Symbol("end of piece");

async function* pieces({ compression, descriptor, start, size, blocks }: Assignment): typeof decoded {
  const source = Source.ofDescriptor(descriptor, size, start);
  if (!blocks) return yield* decodeHere(compression, source);
  for (const block of blocks) {
    let left = block.decodedSize;
    for await (const chunk of decodeHere(compression, asOwnStream(source, block))) {
      // The decoder would notice only at the block's end, with its dictionary grown to any size by then.
      left -= chunk.length;
      if (left < 0) throw corrupt("an xz block is larger than its index says");
      yield chunk;
    }
    yield endOfPiece;
  }
}

let decoded: AsyncGenerator<Buffer | typeof endOfPiece, void>;
let rest: Buffer = Buffer.alloc(0);
const inTurn = oneAtATime();

async function fill(into: Uint8Array): Promise<Filled> {
  let length = 0;
  try {
    while (length < into.length) {
      if (rest.length === 0) {
        const { done, value } = await decoded.next();
        if (done || value === endOfPiece) break;
        rest = value;
      }
      const copied = rest.copy(into, length);
      length += copied;
      rest = rest.subarray(copied);
    }
    return { length };
  } catch (error) {
    const failure = archiveFailure(error);
    if (!failure) throw error;
    return { length, failure };
  }
}

const calls = {
  start(assignment: Assignment): void {
    decoded = pieces(assignment);
  },
  fill: (memory: SharedArrayBuffer) => inTurn(() => fill(new Uint8Array(memory))),
};

export type DecodeCalls = typeof calls;

answerCalls(calls);
