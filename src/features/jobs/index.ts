// Jobs: sources that a harvester hands over, for a worker to make packages of.
// A job is leased, so only one worker's result is stored, and one that dies is taken over.

export { checkedSource, type SourceDescription } from "./inputs.ts";
export {
  type Assigned,
  type ClaimedJob,
  type JobOptions,
  type JobSettings,
  Jobs,
  type ProcessingResult,
} from "./jobs.ts";
export { JobRunner, type Work } from "./runner.ts";
