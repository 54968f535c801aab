import { type Client, createClient, type Transaction } from "@libsql/client/web";
import { sql } from "drizzle-orm/sql/sql";
import { hasCode, KnownGoodError, messageOf, oneAtATime, pause, throwIfInterrupted } from "../../../domain/index.ts";
import type { Database, SqlSession, WriteOptions } from "../database.ts";
import { type MigrationTarget, migrate } from "../migrate.ts";
import { sqldDialect } from "./dialect.ts";
import { withLargeResults } from "./large-results.ts";
import { migrations } from "./migrations.ts";
import { type Outcome, type Statement, sessionOn } from "./session.ts";
import { watchedFetch } from "./watched-fetch.ts";

export interface RemoteDatabase extends Database {
  /** Checks the format, and with `create` makes or migrates the tables. Nothing is sent before this or a query. */
  prepare(create: boolean, options?: Pick<MigrationTarget, "upgrades" | "tell">): Promise<void>;
}

/** The address to send requests to, with no token in it, and the token. */
export function sqldAddress(url: string, token?: string): { baseUrl: string; authToken?: string } {
  const parsed = new URL(url);
  const scheme =
    parsed.protocol !== "libsql:" ? parsed.protocol : parsed.searchParams.get("tls") === "0" ? "http:" : "https:";
  return {
    baseUrl: `${scheme}//${parsed.host}${parsed.pathname.replace(/\/+$/, "")}`,
    authToken: token ?? parsed.searchParams.get("authToken") ?? undefined,
  };
}

// sqld takes the lock from a transaction that has had it for five seconds, if another is waiting.
const stolenAfterMs = 5000;

/** A catalog on sqld or Turso, over HTTP. It uses web APIs only. */
export function remoteDatabase(url: string, token?: string): RemoteDatabase {
  const { baseUrl, authToken } = sqldAddress(url, token);
  let silences = 0;
  const client: Client = createClient({
    url: `${baseUrl}/`,
    authToken,
    fetch: watchedFetch(baseUrl, () => silences++),
    concurrency: 1024,
  });
  const guarded = async <Result>(work: () => Promise<Result>): Promise<Result> => {
    try {
      return await work();
    } catch (error) {
      throw remoteError(error, baseUrl);
    }
  };
  async function execute(target: Client | Transaction, statement: Statement): Promise<Outcome> {
    const { columns, rows, rowsAffected } = await guarded(() => target.execute(statement));
    return { columns, rows: rows.map((row) => Array.from(row)), changed: rowsAffected };
  }
  const sessionOf = (target: Client | Transaction): SqlSession =>
    sessionOn(sqldDialect, (statement) => execute(target, statement));
  async function oneState(): Promise<SqlSession & AsyncDisposable> {
    const transaction = await guarded(() => client.transaction("read"));
    // sqld forgets a stream that is silent for ten seconds.
    const keepAlive = setInterval(() => Promise.allSettled([transaction.execute("select 1")]), 3000);
    return {
      ...sessionOf(transaction),
      async [Symbol.asyncDispose]() {
        clearInterval(keepAlive);
        transaction.close();
      },
    };
  }
  const direct = withLargeResults(sessionOf(client), oneState);
  const queue = oneAtATime();
  /** Those that queue for a frozen server all fail with the first, instead of each waiting for it in turn. */
  function inTurn<Result>(task: () => Promise<Result>): Promise<Result> {
    const before = silences;
    return queue(async () => {
      if (silences === before) return task();
      throw new KnownGoodError("CATALOG_UNAVAILABLE", `cannot use the catalog ${baseUrl}: it does not answer`);
    });
  }
  const holdId = crypto.randomUUID();
  let hasTables = true;
  let open: Transaction | undefined;

  /** A long writer announces itself, and the others keep from asking for the lock, which would cost it its work. */
  async function awaitLongWriters({ impatient, signal }: WriteOptions): Promise<void> {
    const others = () =>
      direct.all(
        sql`select id from holds where kind = 'long-write' and id <> ${holdId} and expires_at > ${Date.now()}`,
      );
    while (hasTables && (await others()).length > 0) {
      if (impatient) throw new KnownGoodError("CATALOG_BUSY", `another node is making a large change to ${baseUrl}`);
      throwIfInterrupted(signal);
      await pause(200);
    }
  }

  async function attempt<Result>(
    work: (session: SqlSession) => Promise<Result>,
    signal?: AbortSignal,
  ): Promise<Result> {
    const transaction = await guarded(() => client.transaction("write"));
    open = transaction;
    // sqld reports a rollback once, and would commit each later statement by itself. So none follows a failure.
    let last: Promise<unknown> = Promise.resolve();
    const session = sessionOn(sqldDialect, (statement) => {
      const outcome = last.then(() => {
        throwIfInterrupted(signal);
        return execute(transaction, statement);
      });
      last = outcome;
      return outcome;
    });
    try {
      const result = await work(session);
      await last;
      await guarded(() => transaction.commit());
      return result;
    } finally {
      transaction.close();
    }
  }

  async function write<Result>(work: (session: SqlSession) => Promise<Result>, options: WriteOptions): Promise<Result> {
    let holdMs = 0;
    try {
      for (let tries = 1; ; tries++) {
        await awaitLongWriters(options);
        if (holdMs > 0) {
          await direct.run(
            sql`insert or replace into holds (id, kind, expires_at) values (${holdId}, 'long-write', ${Date.now() + holdMs})`,
          );
          // Writers that looked just before it was there go first.
          await pause(250);
        }
        const startedAt = Date.now();
        try {
          return await attempt(work, options.signal);
        } catch (error) {
          // Only a transaction that is known to be rolled back is run again.
          if (!hasCode(error, "CATALOG_BUSY") || options.impatient || tries === 10) throw error;
          if (hasTables && Date.now() - startedAt >= stolenAfterMs) holdMs = Math.max(60_000, 4 * holdMs);
        }
      }
    } finally {
      if (holdMs > 0) await Promise.allSettled([direct.run(sql`delete from holds where id = ${holdId}`)]);
    }
  }

  const database: RemoteDatabase = {
    quick: direct,
    bulk: direct,
    scratch: sessionOn(sqldDialect, (statement) =>
      inTurn(async () => {
        await awaitLongWriters({});
        return execute(client, statement);
      }),
    ),
    write: (work, options = {}) => inTurn(() => write(work, options)),
    async snapshot() {
      const state = await oneState();
      const borrowed = async () => ({ ...state, [Symbol.asyncDispose]: async () => undefined });
      return { ...state, ...withLargeResults(state, borrowed) };
    },
    async prepare(create, options) {
      hasTables = false;
      const script = (text: string) => guarded(async () => open?.executeMultiple(text));
      await migrate({
        ...options,
        path: baseUrl,
        create,
        migrations,
        session: direct,
        script,
        write: database.write,
      }).finally(() => {
        hasTables = true;
      });
    },
    close: async () => client.close(),
  };
  return database;
}

function remoteError(error: unknown, baseUrl: string): KnownGoodError {
  const reason = messageOf(error);
  const code = String((error as { code?: unknown }).code);
  const rolledBack = /TRANSACTION_TIMEOUT|SQLITE_BUSY|STREAM_EXPIRED/.test(`${code} ${reason}`);
  const refused = /\b40[13]\b|BLOCKED/.test(`${code} ${reason}`) ? "; check catalog_token" : "";
  const kind = code === "SQLITE_FULL" ? "DISK_FULL" : rolledBack ? "CATALOG_BUSY" : "CATALOG_UNAVAILABLE";
  return new KnownGoodError(kind, `cannot use the catalog ${baseUrl}: ${reason.slice(0, 500)}${refused}`, {
    cause: error,
  });
}
