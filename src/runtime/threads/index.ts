// Worker threads as typed calls, and a pool of them, so that lookups never wait for other work.
// An error crosses a thread with its code.

export { answerCalls, type Calls, Thread } from "./calls.ts";
export { interleaved } from "./interleave.ts";
export { ThreadPool } from "./pool.ts";
