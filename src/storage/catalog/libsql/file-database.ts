import { awaitedLater, hasCode, KnownGoodError, oneAtATime, throwIfInterrupted } from "../../../domain/index.ts";
import { Thread } from "../../../runtime/threads/index.ts";
import type { Database, SqlSession, WriteOptions } from "../database.ts";
import { type MigrationTarget, migrate } from "../migrate.ts";
import { Connection, type ConnectionSettings } from "./connection.ts";
import { libsqlDialect } from "./dialect.ts";
import { migrations } from "./migrations.ts";
import { type Outcome, type Statement, sessionOn } from "./session.ts";
import type { ConnectionCalls } from "./worker.ts";

export interface FileDatabaseOptions extends Pick<MigrationTarget, "upgrades" | "tell"> {
  /** Whether an empty or missing file becomes a new catalog. */
  create: boolean;
  /** Whether it may be written to, if that differs from `create`. */
  writable?: boolean;
  /** False suits a short command with nobody to serve: it saves starting threads. */
  offThread: boolean;
  /** See `ConnectionSettings`. */
  mapped?: boolean;
  /** Called once when a write has to wait for another process. */
  onWait?(): void;
}

type Link = Pick<Connection, "execute" | "begin" | "end" | "script"> & { close(): void | Promise<void> };

/** A catalog in a local file. The driver blocks its thread, so all but quick reads go to workers (rule 8). */
export async function openFileDatabase(path: string, options: FileDatabaseOptions): Promise<Database> {
  const inMemory = path === ":memory:";
  const local = new Connection({ path, cacheMiB: options.offThread ? 16 : 64 });
  const linkTo = (cacheMiB: number, mapped = false): Link => {
    if (inMemory) return local;
    return options.offThread ? workerLink({ path, cacheMiB, mapped }) : new Connection({ path, cacheMiB });
  };
  // Scattered reads of a large catalog would miss any cache, and its digest index needs the memory.
  const readerCacheMiB = inMemory || Bun.file(path).size > 2 ** 30 ? 16 : 128;
  // Two, so that a long search does not hold up every other read. Each starts its thread on first use.
  const readers = (options.offThread ? [0, 1].map(() => linkTo(readerCacheMiB, options.mapped)) : [local]).map(
    (link) => ({ link, open: 0 }),
  );
  // Whoever maps the catalog is about to read much of it, so the threads start while the rest loads.
  if (options.mapped) for (const { link } of readers) void Promise.allSettled([link.script("")]);
  async function read(statement: Statement): Promise<Outcome> {
    const reader = readers.reduce((one, other) => (other.open < one.open ? other : one));
    reader.open++;
    return reader.link.execute(statement).finally(() => reader.open--);
  }
  // SQLite sorts in runs of this size, and small runs that stay in the processor's cache sort faster.
  const writer = linkTo(16);
  const sessionOf = (link: Link): SqlSession => sessionOn(libsqlDialect, (statement) => link.execute(statement));
  const inTurn = oneAtATime();
  // The driver keeps a closed connection's files open once its thread has ended, so these are used again.
  const extras: Link[] = [];
  const spares: Link[] = [];
  let closed = false;
  function spareLink(): Link {
    const link = spares.pop() ?? linkTo(32);
    if (!extras.includes(link)) extras.push(link);
    return link;
  }

  async function transact<Result>(
    link: Link,
    work: (session: SqlSession) => Promise<Result>,
    { impatient, signal }: WriteOptions = {},
  ): Promise<Result> {
    for (
      let tries = 1;
      !(await link.begin({ write: true, waitMs: impatient || !options.offThread ? 0 : 200 }));
      tries++
    ) {
      if (impatient) throw new KnownGoodError("CATALOG_BUSY", `another process is writing the catalog ${path}`);
      if (tries === 10) options.onWait?.();
      throwIfInterrupted(signal);
      await Bun.sleep(options.offThread ? 0 : 50);
    }
    let result: Result;
    try {
      const session = sessionOn(libsqlDialect, async (statement) => {
        throwIfInterrupted(signal);
        return link.execute(statement);
      });
      result = await work(session);
    } catch (error) {
      await Promise.allSettled([link.end({ commit: false })]);
      throw error;
    }
    await link.end({ commit: true });
    return result;
  }

  const database: Database = {
    quick: sessionOf(local),
    bulk: sessionOn(libsqlDialect, read),
    scratch: sessionOn(libsqlDialect, (statement) => inTurn(() => writer.execute(statement))),
    write: (work, writeOptions) => inTurn(() => transact(writer, work, writeOptions)),
    async snapshot() {
      if (inMemory) return { ...sessionOf(local), [Symbol.asyncDispose]: async () => undefined };
      const link = spareLink();
      await link.begin({ write: false, waitMs: 0 });
      const release = async (): Promise<void> => {
        if (!closed) await link.end({ commit: false }).then(() => spares.push(link));
      };
      return { ...sessionOf(link), [Symbol.asyncDispose]: release };
    },
    async saveAs(target) {
      const link = spareLink();
      await link.execute({ sql: "vacuum into ?", args: [target] }).finally(() => spares.push(link));
    },
    async close() {
      closed = true;
      const links = [...readers.map(({ link }) => link), ...extras];
      await Promise.allSettled([...links.map((link) => link.close()), inTurn(async () => writer.close())]);
      local.close();
    },
  };

  try {
    await migrate({
      path,
      create: options.create,
      session: database.quick,
      migrations,
      beforeFirst: () => useWriteAheadLog(local),
      script: (text) => local.script(text),
      write: (work) => transact(local, work),
      upgrades: options.upgrades,
      tell: options.tell,
    });
  } catch (error) {
    local.close();
    throw error;
  }
  // A copy that `saveAs` made has no write-ahead log.
  if ((options.writable ?? options.create) && !inMemory) await useWriteAheadLog(local);
  return database;
}

/** SQLite does not wait for the lock that this needs, so two first commands at once must take turns here. */
async function useWriteAheadLog(connection: Connection): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await connection.script("pragma page_size = 8192; pragma journal_mode = wal");
    } catch (error) {
      if (!hasCode(error, "CATALOG_BUSY") || attempt === 200) throw error;
      await Bun.sleep(25);
    }
  }
}

function workerLink(settings: ConnectionSettings): Link {
  let thread: Thread<ConnectionCalls> | undefined;
  const started = (): Thread<ConnectionCalls> => {
    if (!thread) {
      thread = new Thread<ConnectionCalls>(new URL("./worker.ts", import.meta.url));
      awaitedLater(thread.call("open", settings));
    }
    return thread;
  };
  let closed = false;
  const call: Thread<ConnectionCalls>["call"] = async (name, input) => {
    if (closed) throw new KnownGoodError("CATALOG_UNAVAILABLE", `the catalog ${settings.path} is closed`);
    return started().call(name, input);
  };
  return {
    execute: (statement) => call("execute", statement),
    begin: (options) => call("begin", options),
    end: (options) => call("end", options),
    script: (text) => call("script", text),
    async close() {
      closed = true;
      await thread?.call("close", undefined).finally(() => thread?.end());
    },
  };
}
