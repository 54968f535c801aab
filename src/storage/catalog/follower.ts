import { type Log, messageOf, oneAtATime } from "../../domain/index.ts";
import type { Catalog } from "./catalog.ts";
import type { Change, LogPosition, Topic } from "./read/changes.ts";

/** Something that is derived from the catalog and can be thrown away (rule 5). */
export interface Derived {
  readonly name: string;
  readonly topics: readonly Topic[];
  /** Loads a saved state, and gives the position that it was saved at. */
  restore?(): Promise<LogPosition | undefined>;
  /** Starts again from the catalog's rows. */
  rebuild(signal: AbortSignal): Promise<void>;
  /** Must bear being given a change that it already has. False asks for a rebuild. */
  apply(changes: Change[], signal: AbortSignal): Promise<boolean>;
  /** Called when it has caught up, after a start, a rebuild or changes. */
  settled?(position: LogPosition): Promise<void>;
}

const pollMs = 100;
const retryMs = 1000;
const trustedForMs = 900;

/** Keeps one derived structure in step with the change log, whoever writes it (rule 6). */
export class Follower {
  #position: LogPosition | undefined;
  #confirmedAt = Number.NEGATIVE_INFINITY;
  #ownWrites = 0;
  #triedRestore = false;
  #failedAt: number | undefined;
  #whole = false;
  #queued: Promise<void> | undefined;
  readonly #inTurn = oneAtATime();
  readonly #stopped = new AbortController();
  readonly #timer: ReturnType<typeof setInterval>;
  readonly #stopListening: () => void;

  constructor(
    private readonly catalog: Catalog,
    private readonly derived: Derived,
    private readonly log: Log,
  ) {
    this.#timer = setInterval(() => {
      if (this.#failedAt === undefined || performance.now() - this.#failedAt > retryMs) this.sync();
    }, pollMs);
    this.#timer.unref?.();
    this.#stopListening = catalog.onWrite(() => {
      this.#ownWrites++;
      this.#distrust();
      this.sync();
    });
    this.sync();
  }

  /**
   * Whether the structure may answer. It may not while a change is half applied, between a write by this process and
   * its arrival, or when the log has not been read for most of a second. Callers then ask the catalog.
   */
  get current(): boolean {
    return performance.now() - this.#confirmedAt < trustedForMs;
  }

  get failing(): boolean {
    return this.#failedAt !== undefined;
  }

  /** Reads the log now. A failure is logged and leaves the structure not `current`. */
  sync(): Promise<void> {
    this.#queued ??= this.#inTurn(async () => {
      this.#queued = undefined;
      if (this.#stopped.signal.aborted) return;
      try {
        await this.#catchUp(this.#stopped.signal);
        this.#failedAt = undefined;
      } catch (error) {
        this.#distrust();
        if (!this.failing && !this.#stopped.signal.aborted) {
          this.log("error", "cannot follow the change log", { follower: this.derived.name, cause: messageOf(error) });
        }
        this.#failedAt = performance.now();
      }
    });
    return this.#queued;
  }

  /** Throws the structure away and builds it again. */
  rebuild(): Promise<void> {
    this.#inTurn(async () => {
      this.#position = undefined;
    });
    this.#queued = undefined;
    return this.sync();
  }

  /** Gives the position that the structure stands at, unless it was in the middle of a change. */
  async stop(): Promise<LogPosition | undefined> {
    clearInterval(this.#timer);
    this.#stopListening();
    this.#stopped.abort();
    await this.#inTurn(async () => this.#distrust());
    return this.#whole ? this.#position : undefined;
  }

  /** If the log was trimmed past these changes meanwhile, the rows that they name may have been purged unseen. */
  async #apply(changes: Change[], signal: AbortSignal): Promise<boolean> {
    return (await this.derived.apply(changes, signal)) && this.catalog.logHolds(changes[0] as Change);
  }

  #distrust(): void {
    this.#confirmedAt = Number.NEGATIVE_INFINITY;
  }

  async #catchUp(signal: AbortSignal): Promise<void> {
    if (!this.#triedRestore) {
      this.#triedRestore = true;
      this.#position = await this.derived.restore?.();
    }
    // Rows are read as they are now, which may be ahead of the entries read. Only an empty read proves one whole state.
    while (!signal.aborted) {
      const askedAt = performance.now();
      const ownWrites = this.#ownWrites;
      const changes = this.#position && (await this.catalog.changesAfter(this.#position));
      const last = changes?.at(-1);
      if (changes && !last) {
        if (ownWrites !== this.#ownWrites) continue;
        this.#confirmedAt = askedAt;
        if (this.#whole) return;
        this.#whole = true;
        return this.derived.settled?.(this.#position as LogPosition);
      }
      const relevant = changes?.filter(({ topic }) => this.derived.topics.includes(topic));
      if (relevant?.length !== 0) {
        this.#whole = false;
        this.#distrust();
      }
      if (last && relevant && (relevant.length === 0 || (await this.#apply(relevant, signal)))) {
        this.#position = { seq: last.seq, stamp: last.stamp };
      } else {
        this.#position = undefined;
        const head = await this.catalog.logHead();
        await this.derived.rebuild(signal);
        this.#position = head;
      }
    }
  }
}
