import type { Log } from "../../domain/index.ts";
import { type Caller, Keys, verifiedCaller } from "../../features/access/index.ts";
import type { Catalog } from "../../storage/catalog/index.ts";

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
