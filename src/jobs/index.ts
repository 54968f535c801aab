export { checkedSource, type SourceDescription } from "./inputs.ts";
export {
  type Assigned,
  type ClaimedJob,
  type JobOptions,
  type JobSettings,
  Jobs,
  type ProcessingResult,
} from "./jobs.ts";
export { JobRunner } from "./runner.ts";
