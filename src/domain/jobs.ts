export const jobStates = ["prepared", "queued", "running", "finished", "failed", "cancelled"] as const;
export type JobState = (typeof jobStates)[number];
