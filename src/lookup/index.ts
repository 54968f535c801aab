export { type Answer, Answers, type FailedQuery, type LookupAnswer, type Match, type Sighting } from "./answers.ts";
export { IndexKeeper, type IndexStatus } from "./index-keeper.ts";
export { RequestLog } from "./request-log.ts";
export { type BatchVerdict, batchVerdictOf, maxHashesPerRequest, Verdicts } from "./verdicts.ts";
