export { answerCalls, type Calls, Thread } from "./calls.ts";
export { ThreadPool } from "./pool.ts";
