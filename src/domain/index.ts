// The terms and rules: digests, names, tags, verdicts and errors.
// All of it is pure, imports nothing else of the project, and runs on any runtime.

export * from "./blank.ts";
export * from "./capabilities.ts";
export * from "./digest.ts";
export * from "./duration.ts";
export * from "./entries.ts";
export * from "./errors.ts";
export * from "./expression.ts";
export * from "./jobs.ts";
export * from "./judgement.ts";
export * from "./kin.ts";
export * from "./log.ts";
export * from "./loopback.ts";
export * from "./metadata.ts";
export * from "./name.ts";
export * from "./options.ts";
export * from "./paths.ts";
export * from "./roles.ts";
export * from "./streams.ts";
export * from "./tags.ts";
export * from "./text.ts";
export * from "./tree.ts";
export * from "./verdict-changes.ts";
