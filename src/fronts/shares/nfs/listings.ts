import { createHmac } from "node:crypto";
import { type Log, messageOf, nextTurn } from "../../../domain/index.ts";
import type { Entry } from "../vfs/types.ts";
import { IdlePool } from "./idle-pool.ts";
import { limits } from "./limits.ts";
import { NfsError } from "./status.ts";
import { keyOf, type Place } from "./tree.ts";

/** Cookies up to this one are the start, "." and "..". */
export const lastReservedCookie = 2n;

interface Cursor {
  entries: AsyncIterator<Entry>;
  /** The entry that did not fit in the last reply. */
  waiting?: Entry;
}

/**
 * A cookie is a hash of its entry's name, so it keeps its meaning while the folder changes and after a restart.
 * To go on from one, cheapest first: the paused listing, the remembered name, or one pass to find the name again.
 */
export class Listings {
  private readonly paused: IdlePool<Cursor>;
  private readonly names = new Map<bigint, string>();
  private readonly seed: bigint;

  constructor(
    secret: Uint8Array,
    private readonly log: Log,
  ) {
    this.seed = createHmac("sha256", secret).update("nfs cookie\0").digest().readBigUInt64BE();
    this.paused = new IdlePool(limits.pausedListings, 10, (cursor) => this.release(cursor));
  }

  /** Offers the entries after `cookie` until `accept` refuses one. True if the folder's end was reached. */
  async page(folder: Place, cookie: bigint, accept: (entry: Entry, cookie: bigint) => boolean): Promise<boolean> {
    const cursor = this.paused.take(`${cookie} ${keyOf(folder)}`) ?? (await this.seek(folder, cookie));
    let last = cookie;
    try {
      for (let entry = cursor.waiting ?? (await next(cursor)); entry; entry = await next(cursor)) {
        const own = this.cookieOf(entry.name);
        if (!accept(entry, own)) {
          if (last <= lastReservedCookie) await this.release(cursor);
          else await this.paused.put(`${last} ${keyOf(folder)}`, { entries: cursor.entries, waiting: entry });
          return false;
        }
        this.remember(own, entry.name);
        last = own;
      }
      return true;
    } catch (error) {
      await this.release(cursor);
      throw error;
    }
  }

  stop(): Promise<void> {
    return this.paused.clear();
  }

  private async seek({ driver, inShare }: Place, cookie: bigint): Promise<Cursor> {
    const after = this.names.get(cookie);
    const cursor = { entries: driver.list(inShare, after)[Symbol.asyncIterator]() };
    if (cookie <= lastReservedCookie || after !== undefined) return cursor;
    for (let passed = 1, entry = await next(cursor); entry; passed++, entry = await next(cursor)) {
      if (this.cookieOf(entry.name) === cookie) return cursor;
      if (passed % 512 === 0) await nextTurn();
    }
    throw new NfsError("BAD_COOKIE", "the entry that the listing stopped at is gone");
  }

  private cookieOf(name: string): bigint {
    return (Bun.hash.xxHash64(name, this.seed) >> 2n) + lastReservedCookie + 1n;
  }

  private remember(cookie: bigint, name: string): void {
    this.names.delete(cookie);
    this.names.set(cookie, name);
    if (this.names.size <= limits.rememberedCookies) return;
    for (const old of this.names.keys().take(limits.rememberedCookies / 4)) this.names.delete(old);
  }

  private async release({ entries }: Cursor): Promise<void> {
    await entries.return?.().catch((error) => this.log("warn", "nfs listing did not end", { cause: messageOf(error) }));
  }
}

async function next({ entries }: Cursor): Promise<Entry | undefined> {
  const result = await entries.next();
  return result.done ? undefined : result.value;
}
