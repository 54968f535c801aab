// What library users need to add drivers, policies, authenticators and rules.
export { localFolder } from "./drivers/local.ts";
export type { Authenticator, ShareDefinition, ShareUser } from "./host.ts";
export type { ServedShares, ServeSharesOptions, SharePorts } from "./index.ts";
export { withQuota } from "./policies/quota.ts";
export { withRetention } from "./policies/retention.ts";
export { withTrash } from "./policies/trash.ts";
export type { AccessRule } from "./rules.ts";
export { type DriverContract, driverContract } from "./vfs/contract.ts";
export { type ReadableFile, type ReadableTree, readOnly } from "./vfs/read-only.ts";
export type {
  Access,
  Entry,
  OpenFile,
  OpenOptions,
  Protocol,
  ShareDriver,
  ShareErrorCode,
  SharePath,
  Visitor,
} from "./vfs/types.ts";
export { ShareError } from "./vfs/types.ts";
