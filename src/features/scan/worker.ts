import type { Engine } from "../../runtime/hashing/index.ts";
import { answerCalls } from "../../runtime/threads/index.ts";
import { hashFiles, type SizedLocation } from "./hash-files.ts";
import { Meter } from "./meter.ts";

const calls = {
  hash: (batch: { files: SizedLocation[]; engine: Engine; meter: SharedArrayBuffer }) =>
    hashFiles(batch.files, batch.engine, new Meter(batch.meter)),
};
export type HashCalls = typeof calls;

answerCalls(calls);
