// `verify`, `gc`, `backup` and `relayout`. All run beside servers and writers.
// `verify` changes nothing, and the others can be cut off at any moment and run again.

export { adopt } from "./adopt.ts";
export { type BackupResult, backUp, catalogInBackup, storeInBackup } from "./backup.ts";
export { markOf, type Upkeep, type Watched } from "./context.ts";
export { copyStored } from "./copy-content.ts";
export { collectGarbage, type GcOptions, type GcResult } from "./gc.ts";
export { type RelayoutResult, relayoutInPlace, relayoutTo, removeEmptyFolders } from "./relayout.ts";
export { type Damage, type VerifyOptions, type VerifyResult, verify } from "./verify.ts";
