import { sql } from "drizzle-orm/sql/sql";
import { KnownGoodError, pause, throwIfInterrupted } from "../../domain/index.ts";
import { columnsOf, notNull } from "./columns.ts";
import type { Database, SqlSession } from "./database.ts";
import { insertRow } from "./insert.ts";
import { select } from "./select.ts";

const holds = columnsOf("holds");

/**
 * `content` is held by whoever relies on bytes in the store that the catalog does not name yet, and by many at once.
 * `removal` is held by whoever deletes or moves bytes, alone. A removal that is waiting keeps new writers out.
 */
export type HoldKind = "content" | "removal";

/** This process, and a way to tell that another on the same machine has died. */
export interface Holder {
  name: string;
  isDead(name: string): boolean;
}

export interface Hold extends AsyncDisposable {
  /** Throws if the hold has lapsed, as it does when the process was stopped for minutes. */
  assertHeld(): Promise<void>;
}

const leaseMs = 120_000;

/** A lock between writers and the collector, across processes and nodes. It is kept in the catalog, on a lease. */
export class Holds {
  readonly #own = new Set<string>();
  /** Holds that are over, but whose rows may still be there because a write failed. */
  readonly #abandoned = new Set<string>();

  constructor(
    private readonly database: Database,
    private readonly holder: Holder = { name: "", isDead: () => false },
  ) {}

  /** Waits its turn. A removal gives up with CATALOG_BUSY if writers are still at work after `patienceMs`. */
  async take(
    kind: HoldKind,
    { signal, patienceMs = 60_000 }: { signal?: AbortSignal; patienceMs?: number } = {},
  ): Promise<Hold> {
    const { database } = this;
    const id = crypto.randomUUID();
    const giveUpAt = Date.now() + patienceMs;
    const until = async (isDone: (session: SqlSession) => Promise<boolean>): Promise<void> => {
      while (!(await database.write(isDone, { signal }))) {
        throwIfInterrupted(signal);
        if (kind === "removal" && Date.now() > giveUpAt)
          throw new KnownGoodError("CATALOG_BUSY", "files are being added or backed up; try again later");
        await pause(100);
      }
    };
    let hasInserted = false;
    await until(async (session) => {
      if (await this.#isHeld(session, "removal")) return false;
      await insertRow(session, "holds", { id, kind, holder: this.holder.name, expiresAt: Date.now() + leaseMs });
      hasInserted = true;
      return true;
    }).catch(async (error) => {
      // Even a commit that reports a failure may have gone through.
      if (hasInserted) await this.#release(id);
      throw error;
    });
    const renew = (session: SqlSession) =>
      session.run(sql`update holds set expires_at = ${Date.now() + leaseMs} where id = ${id}`);
    const timer = setInterval(() => Promise.allSettled([database.write(renew)]), leaseMs / 6);
    timer.unref?.();
    if (kind === "content") this.#own.add(id);
    const hold: Hold = {
      assertHeld: async () => {
        if ((await database.write(renew)) === 0) throw lapsed();
      },
      [Symbol.asyncDispose]: async () => {
        clearInterval(timer);
        this.#own.delete(id);
        await this.#release(id);
      },
    };
    try {
      if (kind === "removal") await until(async (session) => !(await this.#isHeld(session, "content")));
    } catch (error) {
      await hold[Symbol.asyncDispose]();
      throw error;
    }
    return hold;
  }

  /** For the transaction that names stored bytes: a hold that lapsed may have let them be collected. */
  async assertOwnHeld(session: SqlSession): Promise<void> {
    const own = [...this.#own];
    if (own.length === 0) return;
    const held = await session.all(
      sql`select id from holds where id in (select value from ${session.dialect.list("text", own)} own)`,
    );
    if (held.length < own.length) throw lapsed();
  }

  /** If this fails, other processes wait until the lease runs out. This one need not. */
  async #release(id: string): Promise<void> {
    await this.database
      .write(({ run }) => run(sql`delete from holds where id = ${id}`))
      .catch(() => this.#abandoned.add(id));
  }

  async #isHeld(session: SqlSession, kind: HoldKind): Promise<boolean> {
    const fields = { id: holds.id, holder: notNull(holds.holder), expiresAt: holds.expiresAt };
    const held = await select(session, fields, sql`from holds where kind = ${kind}`);
    const gone = held.filter(
      ({ id, holder, expiresAt }) => expiresAt < Date.now() || this.#abandoned.has(id) || this.holder.isDead(holder),
    );
    for (const { id } of gone) await session.run(sql`delete from holds where id = ${id}`);
    return held.length > gone.length;
  }
}

function lapsed(): KnownGoodError {
  return new KnownGoodError(
    "CATALOG_BUSY",
    "this process was stopped for so long that the store may have changed under it; try again",
  );
}
