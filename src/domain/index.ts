export * from "./digest.ts";
export * from "./errors.ts";
export * from "./metadata.ts";
export * from "./name.ts";
export * from "./tags.ts";
export * from "./text.ts";
