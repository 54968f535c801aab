// `knowngood/edge`: the read routes for Deno and workerd, straight on a catalog in sqld.
// It uses web APIs only, and writes nothing.

import { fingerprintOf, hashingWith } from "../../runtime/hashing/index.ts";
import { type EdgeHandler, handlerWith } from "./handler.ts";
import type { EdgeOptions } from "./options.ts";

export type { EdgeHandler } from "./handler.ts";
export { type EdgeOptions, optionsFrom } from "./options.ts";

/** The read routes over a remote catalog. Make it once and keep it. Wrong options throw BAD_CONFIG. */
export function edgeHandler(options: EdgeOptions): EdgeHandler {
  return handlerWith((body) => fingerprintOf(hashingWith("wasm"), body), options);
}
