// How alike two files are: TLSH digests, the nearest among many, and the bytes that differ.
// A likeness is a fact to show. Nothing here gives a verdict.

export { type Differences, differencesOf } from "./differences.ts";
export { type DigestBlock, type Neighbour, nearestIn } from "./nearest.ts";
export { parseTlsh, Tlsh, tlshBytes, tlshOf } from "./tlsh.ts";
