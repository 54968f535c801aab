import { type Fingerprint, hasCode, toFailure } from "../domain/index.ts";
import { type Engine, hashingWith } from "../hashing/index.ts";
import { answerCalls } from "../threads/index.ts";
import { Meter } from "./meter.ts";
import type { Outcome } from "./parallel.ts";
import { type Location, withFile } from "./read.ts";

async function hash(batch: { files: Location[]; engine: Engine; meter: SharedArrayBuffer }) {
  const hashing = hashingWith(batch.engine);
  const meter = new Meter(batch.meter);
  const outcomes: Outcome<Fingerprint>[] = [];
  for (const location of batch.files) {
    try {
      const content = await withFile(location, meter, async (file) => {
        const hasher = await hashing.all();
        for (const chunk of file.chunks()) hasher.update(chunk);
        return hasher.finish();
      });
      outcomes.push(content);
    } catch (error) {
      if (!hasCode(error, "UNREADABLE", "FILE_CHANGED")) throw error;
      outcomes.push({ error: toFailure(error) });
    }
  }
  return outcomes;
}

const calls = { hash };
export type HashCalls = typeof calls;

answerCalls(calls);
