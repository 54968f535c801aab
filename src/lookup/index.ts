export { type Answer, Answers, type LookupAnswer } from "./answers.ts";
export { IndexKeeper, type IndexStatus } from "./index-keeper.ts";
export { type FailedQuery, type Match, type Sighting, sightingOf } from "./matching.ts";
export { fromRecords, type LookupProvider } from "./provider.ts";
export { RequestLog } from "./request-log.ts";
export { type BatchVerdict, batchVerdictOf, maxHashesPerRequest, Verdicts } from "./verdicts.ts";
