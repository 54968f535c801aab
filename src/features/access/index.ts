// API keys, users, and the limits on their requests and logins.
// Only hashes of keys and passwords are kept, and a revoked key stops working within a second.

export { type Caller, type KeyOptions, Keys, type NewKey, verifiedCaller } from "./keys.ts";
export { RateLimit } from "./rate-limit.ts";
export { TooManyRequests } from "./throttle.ts";
// Only the types: passwords need Bun, so the composition root loads them by itself.
export type { NewUser, Users } from "./users.ts";
