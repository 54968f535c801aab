import { type Failure, oneAtATime } from "../../domain/index.ts";
import { answerCalls } from "../../threads/index.ts";
import { Source } from "../bytes/source.ts";
import { archiveFailure } from "../failures.ts";
import { type Compression, decodeHere } from "./index.ts";

let decoded: AsyncGenerator<Buffer>;
let rest: Buffer | undefined;

const calls = {
  start({
    compression,
    descriptor,
    start,
    size,
  }: {
    compression: Compression;
    descriptor: number;
    start: number;
    size: number;
  }): void {
    decoded = decodeHere(compression, Source.ofDescriptor(descriptor, size, start));
    rest = undefined;
  },

  /** Fills the buffer, but for the last time. */
  fill: (memory: SharedArrayBuffer) =>
    inTurn(async (): Promise<{ length: number; failure?: Failure }> => {
      const into = new Uint8Array(memory);
      let length = 0;
      try {
        while (length < into.length) {
          rest = rest?.length ? rest : (await decoded.next()).value;
          if (!rest) break;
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
    }),
};
const inTurn = oneAtATime();

export type DecodeCalls = typeof calls;

answerCalls(calls);
