import { hasCode, type Log, messageOf, oneAtATime, slicesOf } from "../../domain/index.ts";
import { type Catalog, requestResolutionMs } from "../../storage/catalog/index.ts";
import type { DigestIndex } from "../../storage/digest-index/index.ts";

const flushMs = 30_000;
const flushAtCloseMs = 2000;
const heldAtMost = 500_000;
const digestsPerWrite = 5000;

/**
 * Gathers what was asked for and writes `lastRequested` now and then. It is a hint for housekeeping: a lookup never
 * waits or fails for it, and what cannot be written in time is dropped.
 */
export class RequestLog {
  readonly #digests = new Set<string>();
  #fileIds: number[] = [];
  readonly #originIds = new Set<number>();
  readonly #inTurn = oneAtATime();
  readonly #timer = setInterval(() => this.flush(), flushMs);
  #forgottenAt = Date.now();
  #deadline = Number.POSITIVE_INFINITY;
  /** The digest index marks its own hits, which costs the hot path nothing. */
  index: () => DigestIndex | undefined = () => undefined;

  constructor(
    private readonly catalog: Catalog,
    private readonly log: Log,
    private readonly enabled: boolean,
  ) {
    this.#timer.unref?.();
  }

  noteDigest(hex: string): void {
    if (this.enabled && this.#digests.size < heldAtMost) this.#digests.add(hex);
  }

  noteFile(id: number): void {
    if (this.enabled && this.#fileIds.length < heldAtMost) this.#fileIds.push(id);
  }

  noteOrigin(id: number): void {
    if (this.enabled && this.#originIds.size < heldAtMost) this.#originIds.add(id);
  }

  discard(): void {
    this.#digests.clear();
    this.#fileIds = [];
    this.#originIds.clear();
  }

  flush(): Promise<void> {
    return this.#inTurn(async () => {
      try {
        if (this.enabled) await this.#write();
      } catch (error) {
        if (!hasCode(error, "CATALOG_BUSY")) this.log("warn", "cannot record requests", { cause: messageOf(error) });
      }
    });
  }

  close(): Promise<void> {
    clearInterval(this.#timer);
    this.#deadline = Date.now() + flushAtCloseMs;
    return this.flush();
  }

  async #write(): Promise<void> {
    await this.#drain();
    const forget = Date.now() - this.#forgottenAt > requestResolutionMs;
    for await (const digests of this.index()?.takeRequested(forget) ?? []) {
      for (const hex of digests) this.noteDigest(hex);
      await this.#drain();
      if (Date.now() > this.#deadline) return;
    }
    if (forget) this.#forgottenAt = Date.now();
  }

  async #drain(): Promise<void> {
    const fileIds = [...this.#fileIds];
    const originIds = [...this.#originIds];
    if (fileIds.length + originIds.length > 0) await this.catalog.recordRequests({ fileIds, originIds });
    this.#fileIds.splice(0, fileIds.length);
    for (const id of originIds) this.#originIds.delete(id);
    for (const digests of slicesOf([...this.#digests], digestsPerWrite)) {
      if (Date.now() > this.#deadline) return;
      await this.catalog.recordRequests({ digests });
      for (const hex of digests) this.#digests.delete(hex);
    }
  }
}
