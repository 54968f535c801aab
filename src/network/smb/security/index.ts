export * from "./descriptor.ts";
export * from "./resolved-sid.ts";
export * from "./sid.ts";
