// The digest index: a table in WASM memory from whole digests to verdicts, probed a batch at a time.
// It is derived from the catalog, and a snapshot whose checksum fails is never believed.

export { bytesPerRecord, DigestIndex, growthSlack, invalidCaution } from "./digest-index.ts";
// Only the type: snapshot.ts needs Bun, so the composition root loads it by itself.
export type { IndexFiles } from "./snapshot.ts";
