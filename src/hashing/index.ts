export { type Engine, engines, fingerprintOf, type Hasher, type Hashing, hashingWith } from "./hasher.ts";
