export { type Caller, Keys, type NewKey } from "./keys.ts";
