export { bytesPerRecord, DigestIndex, growthSlack, invalidCaution } from "./digest-index.ts";
// Only the type: snapshot.ts needs Bun, so the composition root loads it by itself.
export type { IndexFiles } from "./snapshot.ts";
