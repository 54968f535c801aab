import { threadId } from "node:worker_threads";
import { KnownGoodError } from "../../../domain/index.ts";
import { answerCalls } from "../index.ts";

answerCalls({
  identify: () => threadId,
  refuse() {
    throw new KnownGoodError("UNREADABLE", "refused");
  },
  die: () => process.exit(1),
  hang: () => new Promise(() => undefined),
  async count(to: number, report: (number: number) => Promise<void>) {
    for (let number = 1; number <= to; number++) await report(number);
    return "done";
  },
});
