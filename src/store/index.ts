export { type ByteRange, type ContentKey, type ContentStore, contentStoreOn } from "./content-store.ts";
export type { BlobDriver } from "./driver.ts";
export { fsDriver } from "./fs-driver.ts";
export { defaultLayout, isPathScheme, type Layout } from "./layout.ts";
export { openStore, reopenStore, type StoreAddress } from "./open.ts";
