export { type Caller, type KeyOptions, Keys, type NewKey, verifiedCaller } from "./keys.ts";
export { RateLimit } from "./rate-limit.ts";
export { TooManyRequests } from "./throttle.ts";
// Only the types: passwords need Bun, so the composition root loads them by itself.
export type { NewUser, Users } from "./users.ts";
