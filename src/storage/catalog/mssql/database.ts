import { MsSqlDialect } from "drizzle-orm/mssql-core/dialect";
import { type SQL, sql } from "drizzle-orm/sql/sql";
import mssql from "mssql";
import initial from "../../../../migrations/mssql/20261220000000_initial/migration.sql" with { type: "text" };
import format2 from "../../../../migrations/mssql/20261221000000_format_2/migration.sql" with { type: "text" };
import { hasCode, KnownGoodError, messageOf, oneAtATime, pause, throwIfInterrupted } from "../../../domain/index.ts";
import type { Database, SqlSession, WriteOptions } from "../database.ts";
import { migrate } from "../migrate.ts";
import { mssqlDialect } from "./dialect.ts";
import { asStoredText } from "./types.ts";

export const migrations: string[] = [initial, format2];

class Renderer extends MsSqlDialect {
  override escapeParam(number: number, value?: unknown): string {
    const name = super.escapeParam(number);
    return typeof value === "string" ? asStoredText(name) : name;
  }
}

export const renderer: MsSqlDialect = new Renderer();

/** Readers then never wait for a writer, and each statement sees one state. */
export const useRowVersions = [
  "alter database current set read_committed_snapshot on with rollback immediate",
  "alter database current set allow_snapshot_isolation on",
];

/**
 * Every write holds this lock until it commits. So change-log numbers commit in order and without gaps, and two workers
 * cannot lease one job.
 */
export const takeWriteLock = (waitMs: number): SQL => sql`
  declare @granted int;
  exec @granted = sp_getapplock @Resource = 'knowngood', @LockMode = 'Exclusive', @LockOwner = 'Transaction', @LockTimeout = ${waitMs};
  select @granted as granted`;

const deadlockVictim = 1205;

async function awaitWriteLock(session: SqlSession, label: string, impatient = false): Promise<void> {
  const timedOut = -1;
  const deadlocked = -3;
  for (;;) {
    const [{ granted } = { granted: Number.NaN }] = await session.all<{ granted: number }>(
      takeWriteLock(impatient ? 0 : 1000),
    );
    if (granted >= 0) return;
    if (granted !== timedOut && granted !== deadlocked)
      throw new KnownGoodError(
        "CATALOG_UNAVAILABLE",
        `cannot lock the catalog ${label}: sp_getapplock gave ${granted}`,
      );
    if (impatient || granted === deadlocked)
      throw new KnownGoodError("CATALOG_BUSY", `another node is writing the catalog ${label}`);
  }
}

/** `mssql://user:password@host:port/database`, with `?encrypt=false` or `?trustServerCertificate=true` if need be. */
export async function openSqlServer(url: string, create: boolean, tell?: (message: string) => void): Promise<Database> {
  const { username, password, hostname, port, pathname, searchParams } = new URL(url);
  const label = `mssql://${hostname}${pathname}`;
  const guarded = async <Result>(work: () => Promise<Result>): Promise<Result> => {
    try {
      return await work();
    } catch (error) {
      const code = (error as { number?: number }).number === deadlockVictim ? "CATALOG_BUSY" : "CATALOG_UNAVAILABLE";
      throw new KnownGoodError(code, `cannot use the catalog ${label}: ${messageOf(error)}`, { cause: error });
    }
  };
  const pool = new mssql.ConnectionPool({
    server: hostname,
    port: Number(port || 1433),
    database: decodeURIComponent(pathname.slice(1)),
    user: decodeURIComponent(username),
    password: decodeURIComponent(password),
    requestTimeout: 0,
    arrayRowMode: true,
    options: {
      encrypt: searchParams.get("encrypt") !== "false",
      trustServerCertificate: searchParams.get("trustServerCertificate") === "true",
    },
  });
  // A connection that breaks while idle must not end the process. The next statement reports it.
  pool.on("error", () => undefined);
  await guarded(() => pool.connect());

  function sessionOf(
    newRequest: () => mssql.Request,
    { inOrder, signal }: { inOrder: boolean; signal?: AbortSignal },
  ): SqlSession {
    const inTurn = inOrder ? oneAtATime() : <Result>(task: () => Promise<Result>) => task();
    const send = (query: SQL) =>
      inTurn(async () => {
        throwIfInterrupted(signal);
        const { sql: text, params } = renderer.sqlToQuery(query);
        const request = newRequest();
        for (const [at, value] of params.entries())
          request.input(
            `par${at}`,
            typeof value === "number" ? mssql.BigInt : mssql.NVarChar(mssql.MAX),
            value ?? null,
          );
        const result = await guarded(() => request.query(text));
        const columns = (result as unknown as { columns?: { name: string; type: unknown }[][] }).columns?.at(-1) ?? [];
        // The driver gives a bigint as text.
        const rows = ((result.recordset ?? []) as unknown[][]).map((row) =>
          row.map((value, at) => (value !== null && columns[at]?.type === mssql.BigInt ? Number(value) : value)),
        );
        return { columns, rows, changed: result.rowsAffected.at(-1) ?? 0 };
      });
    return {
      dialect: mssqlDialect,
      async all<Row>(query: SQL) {
        const { columns, rows } = await send(query);
        return rows.map((row) => Object.fromEntries(columns.map(({ name }, at) => [name, row[at]])) as Row);
      },
      tuples: async <Row extends unknown[]>(_: number, query: SQL) => (await send(query)).rows as Row[],
      run: async (query) => (await send(query)).changed,
    };
  }

  async function write<Result>(
    work: (session: SqlSession) => Promise<Result>,
    { impatient, signal }: WriteOptions = {},
  ): Promise<Result> {
    for (let tries = 1; ; tries++) {
      const transaction = await guarded(() => pool.transaction().begin());
      try {
        const session = sessionOf(() => transaction.request(), { inOrder: true, signal });
        await awaitWriteLock(session, label, impatient);
        const result = await work(session);
        await guarded(() => transaction.commit());
        return result;
      } catch (error) {
        await Promise.allSettled([transaction.rollback()]);
        if (!hasCode(error, "CATALOG_BUSY") || impatient || tries === 5) throw error;
        await pause(Math.random() * 50 * 2 ** tries);
      }
    }
  }

  const shared = sessionOf(() => pool.request(), { inOrder: false });
  const inTurn = oneAtATime();
  const database: Database = {
    quick: shared,
    bulk: shared,
    scratch: sessionOf(() => pool.request(), { inOrder: true }),
    write: (work, options) => inTurn(() => write(work, options)),
    async snapshot() {
      const transaction = await guarded(() => pool.transaction().begin(mssql.ISOLATION_LEVEL.SNAPSHOT));
      return {
        ...sessionOf(() => transaction.request(), { inOrder: true }),
        [Symbol.asyncDispose]: async () => void (await Promise.allSettled([transaction.rollback()])),
      };
    },
    close: () => pool.close(),
  };
  const runAll = async (session: SqlSession, statements: string[]): Promise<void> => {
    for (const statement of statements) await session.run(sql.raw(statement));
  };
  try {
    await migrate({
      path: label,
      create,
      migrations,
      session: shared,
      write: database.write,
      tell,
      beforeFirst: () => runAll(shared, useRowVersions),
      script: (text, session) => runAll(session, text.split("--> statement-breakpoint")),
    });
  } catch (error) {
    await pool.close();
    throw error;
  }
  return database;
}
