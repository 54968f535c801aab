// MD5, SHA-1 and SHA-256 in one pass, natively or in WASM.
// Every engine gives the same digests.

export { type Engine, engines, fingerprintOf, type Hasher, type Hashing, hashingWith } from "./hasher.ts";
