// The suite that each port's implementations must pass. They run under `bun test`.
export { catalogContract } from "./catalog/testing/contract.ts";
export { lookupContract } from "./lookup/testing/contract.ts";
export { providerContract as tagQueryContract } from "./search/testing/contract.ts";
export { type DriverContract, driverContract as shareDriverContract } from "./shares/vfs/contract.ts";
export { storeContract } from "./store/testing/contract.ts";
