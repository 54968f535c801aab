// What a system says is installed on it: dpkg, rpm, node_modules and Python's dist-info.
// All of it is a claim. It says what to look up and where to look, and never what is good.

import { dpkgInventories } from "./dpkg.ts";
import { npmInventories } from "./npm.ts";
import { pythonInventories } from "./python.ts";
import { rpmInventories } from "./rpm.ts";
import type { Inventory, SystemFiles } from "./types.ts";

export { pathsNamedIn, unlistedPackage } from "./dpkg.ts";
export { type Accounts, type LinksAndModes, readAccounts, readDpkgLinksAndModes } from "./system-claims.ts";
export type * from "./types.ts";
export { unreadInventories } from "./unread.ts";

/** Nothing is read until an inventory is asked. */
export function findInventories(system: SystemFiles): Inventory[] {
  return [dpkgInventories, rpmInventories, npmInventories, pythonInventories].flatMap((find) => [...find(system)]);
}
