import { fingerprintOf, hashingWith } from "../hashing/index.ts";
import { type EdgeHandler, handlerWith } from "./handler.ts";
import type { EdgeOptions } from "./options.ts";

export type { EdgeHandler } from "./handler.ts";
export { type EdgeOptions, optionsFrom } from "./options.ts";

/** The read routes over a remote catalog. Make it once and keep it. Wrong options throw BAD_CONFIG. */
export function edgeHandler(options: EdgeOptions): EdgeHandler {
  return handlerWith((body) => fingerprintOf(hashingWith("wasm"), body), options);
}
