// The suite that each port's implementations must pass. They run under `bun test`.

export { lookupContract } from "./features/lookup/testing/contract.ts";
export { providerContract as tagQueryContract } from "./features/search/testing/contract.ts";
export { type DriverContract, driverContract as shareDriverContract } from "./fronts/shares/vfs/contract.ts";
export { catalogContract } from "./storage/catalog/testing/contract.ts";
export { storeContract } from "./storage/store/testing/contract.ts";
