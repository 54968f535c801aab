import { limits } from "./limits.ts";
import { Refusal, type StatusName } from "./refusal.ts";
import type { Handle } from "./state.ts";

export interface Range {
  start: bigint;
  length: bigint;
}

export interface RangeLock extends Range {
  owner: Handle;
  exclusive: boolean;
}

/** An empty range overlaps only what lies on both sides of it (MS-FSA 2.1.4.10). */
const overlap = (one: Range, other: Range): boolean =>
  one.start < other.start + other.length && other.start < one.start + one.length;

/** The byte-range locks on one file. They bind SMB clients of this server only. */
export class RangeLocks {
  #held: RangeLock[] = [];
  readonly #waiting = new Map<RangeLock, (status: StatusName) => void>();

  /** A shared lock forbids writing even to its owner. */
  forbids(handle: Handle, range: Range, use: "read" | "write"): boolean {
    return (
      range.length > 0n &&
      this.#held.some((lock) => overlap(lock, range) && (lock.exclusive ? lock.owner !== handle : use === "write"))
    );
  }

  /** All of them, or none. */
  take(locks: readonly RangeLock[]): boolean {
    const before = this.#held.length;
    if (this.#held.length + this.#waiting.size + locks.length > limits.locksPerFile)
      throw new Refusal("insufficientResources");
    if (locks.every((lock) => this.#add(lock))) return true;
    for (const { owner } of this.#held.splice(before)) owner.peer.lockCount--;
    return false;
  }

  /** Gives the function that stops the wait. */
  wait(lock: RangeLock, settle: (status: StatusName) => void): () => void {
    this.#waiting.set(lock, settle);
    return () => this.#settle(lock, "cancelled");
  }

  /** Of two locks on the same range, the older goes first. */
  release(owner: Handle, { start, length }: Range): void {
    const found = this.#held.find((lock) => lock.owner === owner && lock.start === start && lock.length === length);
    if (!found) throw new Refusal("rangeNotLocked");
    this.#remove((lock) => lock === found);
  }

  stopWaiting(owner: Handle): void {
    for (const lock of this.#waiting.keys()) if (lock.owner === owner) this.#settle(lock, "rangeNotLocked");
  }

  releaseAll(owner: Handle): void {
    this.stopWaiting(owner);
    this.#remove((lock) => lock.owner === owner);
  }

  #add(wanted: RangeLock): boolean {
    const isInTheWay = (lock: RangeLock): boolean =>
      overlap(lock, wanted) && (wanted.exclusive || (lock.exclusive && lock.owner !== wanted.owner));
    if (this.#held.some(isInTheWay)) return false;
    this.#held.push(wanted);
    wanted.owner.peer.lockCount++;
    return true;
  }

  #remove(isGone: (lock: RangeLock) => boolean): void {
    const gone = this.#held.filter(isGone);
    this.#held = this.#held.filter((lock) => !isGone(lock));
    for (const { owner } of gone) owner.peer.lockCount--;
    for (const lock of this.#waiting.keys()) {
      if (gone.some((freed) => overlap(freed, lock)) && this.#add(lock)) this.#settle(lock, "success");
    }
  }

  #settle(lock: RangeLock, status: StatusName): void {
    this.#waiting.get(lock)?.(status);
    this.#waiting.delete(lock);
  }
}
