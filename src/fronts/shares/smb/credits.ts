import { limits } from "./limits.ts";
import { Violation } from "./refusal.ts";

/** The message ids that a client may use, each once (MS-SMB2 3.3.1.1). That also stops a replay of a signed request. */
export class CreditWindow {
  readonly #unused = new Set([0]);
  #next = 1;

  spend(messageId: bigint, charge: number): void {
    for (let offset = 0; offset < Math.max(1, charge); offset++) {
      if (!this.#unused.delete(Number(messageId) + offset))
        throw new Violation("a message id was not granted, or was used before");
    }
  }

  /** Never leaves the client without a credit. */
  grant(wanted: number): number {
    const granted = Math.min(Math.max(1, wanted), limits.credits - this.#unused.size);
    for (let count = 0; count < granted; count++) this.#unused.add(this.#next++);
    return granted;
  }
}
