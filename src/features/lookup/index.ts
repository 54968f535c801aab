// Verdicts and full answers for digests: from the digest index while that is current, else from the catalog.
// Both give the same answers, and an outage throws.

export { type Answer, Answers, type LookupAnswer } from "./answers.ts";
export { type IndexStatus, LiveDigestIndex } from "./live-index.ts";
export { type FailedQuery, type Match, type Sighting, sightingOf } from "./matching.ts";
export { fromRecords, type LookupProvider } from "./provider.ts";
export { RequestLog } from "./request-log.ts";
export { type BatchVerdict, batchVerdictOf, maxHashesPerRequest, Verdicts } from "./verdicts.ts";
