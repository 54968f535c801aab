import { type Caller, Keys, verifiedCaller } from "../access/index.ts";
import type { Catalog } from "../catalog/index.ts";
import type { Log } from "../domain/index.ts";

/** Asks for the key each time, where a server follows the change log with a timer that workerd would not let run. */
export class UnfollowedKeys extends Keys {
  constructor(
    private readonly source: Catalog,
    log: Log,
  ) {
    super(source, log);
  }

  override callerWith(authorization: string): Promise<Caller> {
    return verifiedCaller(this.source, authorization);
  }
}
