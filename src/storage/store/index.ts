// The content store: each file's bytes once, under its digest, on a disk, a share or S3.
// Content is durable once flushed, and is verified as it is read, so damaged bytes never arrive whole.

export { type ContentStore, contentStoreOn } from "./content-store.ts";
export { type BlobDriver, isStagingKey, stagingFolder } from "./driver.ts";
export { isLocal, type StorePlace } from "./drivers.ts";
export { digestAt, type Layout, layoutOfPath, pathOf, type StoreRecord, sameLayout, withSettings } from "./layout.ts";
export { reopenStore, type StoreAddress, StoreSite } from "./open.ts";
export type { ByteRange, ContentKey } from "./reader.ts";
