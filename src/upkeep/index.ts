export { type BackupResult, backUp, catalogInBackup, copyStored, storeInBackup } from "./backup.ts";
export type { Upkeep, Watched } from "./context.ts";
export { collectGarbage, type GcOptions, type GcResult } from "./gc.ts";
export { adopt, type RelayoutResult, relayoutInPlace, relayoutTo, removeEmptyFolders } from "./relayout.ts";
export { type Damage, type VerifyOptions, type VerifyResult, verify } from "./verify.ts";
