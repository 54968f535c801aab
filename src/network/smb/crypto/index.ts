export * from "./encryption.ts";
export * from "./keys.ts";
export * from "./signing.ts";
