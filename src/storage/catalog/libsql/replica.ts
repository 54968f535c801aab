import { type SQL, sql } from "drizzle-orm/sql/sql";
import { awaitedLater, hasCode, KnownGoodError, type Log, messageOf, oneAtATime } from "../../../domain/index.ts";
import type { Database, SqlSession } from "../database.ts";
import { logHead, logHolds } from "../read/changes.ts";
import { openFileDatabase } from "./file-database.ts";
import { remoteDatabase, sqldAddress } from "./remote-database.ts";
import { ReplicaFiles, type SyncMark } from "./replica-files.ts";
import { SyncProcess } from "./replica-sync.ts";

export interface ReplicaStatus {
  /** While it is being built, the primary answers. */
  state: "building" | "in-step" | "cut-off";
  /** How old its last sync is. */
  staleSeconds: number;
  rebuilds: number;
}

export interface ReplicaDatabase extends Database {
  status(): ReplicaStatus;
}

export interface ReplicaOptions {
  url: string;
  token?: string;
  folder: string;
  create: boolean;
  log: Log;
}

const syncEveryMs = 150;

/** Reads come from an embedded replica of the primary, and writes go to the primary. */
export async function openReplica({ url, token, folder, create, log }: ReplicaOptions): Promise<ReplicaDatabase> {
  const address = sqldAddress(url, token);
  const primary = remoteDatabase(url, token);
  const files = new ReplicaFiles(folder, address.baseUrl);
  const found = files.find();
  let path = found?.path ?? files.create();
  let syncer = new SyncProcess({ ...address, path });
  let copy: Database | undefined;
  let syncedAt = found?.syncedAt ?? 0;
  let marked: SyncMark | undefined = found;
  // Whether this copy has had a sync in this process.
  let checked = false;
  let rebuilds = 0;
  let refusals = 0;
  let cutOff = false;
  let prepared = false;
  let closed = false;
  // How many writes this node has made, and how many of them the copy is known to have.
  let writes = 0;
  let writesSynced = 0;
  const inTurn = oneAtATime();
  let queued: Promise<void> | undefined;
  const isPrimaryUp = (): Promise<boolean> =>
    primary.quick.all(sql`select 1`).then(
      () => true,
      () => false,
    );

  async function discard(cause: string): Promise<void> {
    log("warn", "rebuilding the replica", { cause });
    const oldPath = path;
    const oldCopy = copy;
    const oldSyncer = syncer;
    copy = undefined;
    path = files.create();
    refusals = 0;
    marked = undefined;
    checked = false;
    syncer = new SyncProcess({ ...address, path });
    rebuilds++;
    await oldSyncer.kill();
    await oldCopy?.close();
    files.remove(oldPath);
  }

  async function openCopy(): Promise<Database> {
    return openFileDatabase(path, { create: false, offThread: true, upgrades: false });
  }

  async function mark(source: Database, at: number): Promise<void> {
    const head = await logHead(source);
    if (source !== copy || (marked?.head.seq === head.seq && at - marked.syncedAt < 1000)) return;
    marked = { head, syncedAt: at };
    files.markSynced(path, marked);
  }

  async function syncOnce(): Promise<void> {
    const startedAt = Date.now();
    const own = syncer;
    const writesBefore = writes;
    const watchdog = setInterval(async () => (await isPrimaryUp()) || own.kill(), 2000);
    try {
      if (!prepared) await primary.prepare(create);
      prepared = true;
      const head = checked ? undefined : await logHead(primary);
      if (!closed) await own.sync();
      if (own !== syncer || closed) return;
      // Pages may also be lost that came after the last mark.
      if (head && copy && !(await logHolds(copy, head))) return await discard("it lacks changes that it has synced");
      checked = true;
      // The first sync of a new copy is long, and leaves it behind what the primary has been answering.
      if (head && !copy) return void sync();
      writesSynced = writesBefore;
      if (!copy) {
        const opened = await openCopy();
        // The primary goes on answering until the new copy has all that this node has written.
        if (writes !== writesBefore || closed) return await opened.close();
        copy = opened;
      }
      await mark(copy, startedAt);
      if (cutOff) log("info", "the replica is in step again");
      syncedAt = startedAt;
      cutOff = false;
      refusals = 0;
    } catch (error) {
      if (closed || own !== syncer) return;
      if (!cutOff) log("error", "cannot sync the replica", { cause: messageOf(error) });
      cutOff = true;
      // sqld has nothing to send while it compacts its log after a large write.
      if (messageOf(error).includes("snapshot not found")) return;
      // With the primary well, the fault is the replica's: it is damaged, or a copy of another history.
      if (prepared && (await isPrimaryUp()) && ++refusals >= 3) await discard(messageOf(error));
    } finally {
      clearInterval(watchdog);
    }
  }

  /** A sync that starts after this call. */
  function sync(): Promise<void> {
    queued ??= inTurn(async () => {
      queued = undefined;
      if (!closed) await syncOnce();
    });
    return queued;
  }

  /** A write is acknowledged only once this node's reads show it. */
  async function awaitOwnWrite(): Promise<void> {
    const own = ++writes;
    for (; copy && !closed; await Bun.sleep(syncEveryMs)) {
      await sync();
      if (writesSynced >= own) return;
      if (prepared && (await isPrimaryUp())) continue;
      throw new KnownGoodError(
        "CATALOG_UNAVAILABLE",
        `the catalog ${address.baseUrl} took the change, then stopped answering`,
      );
    }
  }

  async function reading<Result>(read: (database: Database) => Promise<Result>): Promise<Result> {
    const source = copy;
    try {
      return await read(source ?? primary);
    } catch (error) {
      if (!source || closed || !hasCode(error, "CATALOG_UNAVAILABLE")) throw error;
      if (source === copy && isDamage(error)) awaitedLater(discard(error.message));
      return read(primary);
    }
  }
  const sessionOf = (kind: "quick" | "bulk"): SqlSession => ({
    dialect: primary.quick.dialect,
    all: <Row>(query: SQL) => reading((database) => database[kind].all<Row>(query)),
    tuples: <Row extends unknown[]>(width: Row["length"], query: SQL) =>
      reading((database) => database[kind].tuples<Row>(width, query)),
    run: (query) => primary[kind].run(query),
  });

  if (found) {
    try {
      copy = await openCopy();
      // A copy that lost its last pages syncs without complaint and lacks them for good. The next sync could hide that.
      if (!(await logHolds(copy, found.head))) await discard("it has lost changes that it once had");
    } catch (error) {
      if (hasCode(error, "NEWER_FORMAT")) throw error;
      await discard(messageOf(error));
    }
  }
  if (!copy) await primary.prepare(create);
  // Damage in pages that no query has touched yet.
  const checking = reading(async (database) => {
    const problems =
      database === primary ? [] : await database.bulk.tuples<[string]>(1, sql`select * from pragma_quick_check(1)`);
    if (problems.some(([text]) => text !== "ok"))
      throw new KnownGoodError("CATALOG_UNAVAILABLE", `the replica is malformed: ${problems[0]}`);
  });
  awaitedLater(checking);
  // A node that starts while all is well should not begin with old answers.
  await Promise.race([Promise.allSettled([checking, sync()]), Bun.sleep(copy ? 700 : 0)]);
  const timer = setInterval(() => (cutOff && Date.now() % 1000 > syncEveryMs ? undefined : sync()), syncEveryMs);

  return {
    quick: sessionOf("quick"),
    bulk: sessionOf("bulk"),
    scratch: primary.scratch,
    async write(work, options) {
      const result = await primary.write(work, options);
      if (!options?.impatient) await awaitOwnWrite();
      return result;
    },
    snapshot: () => (copy ?? primary).snapshot(),
    primary,
    async catchUp() {
      if (copy && !cutOff) await Promise.race([sync(), Bun.sleep(1000)]);
    },
    status: () => ({
      state: cutOff ? "cut-off" : copy ? "in-step" : "building",
      staleSeconds: copy ? Math.round((Date.now() - syncedAt) / 100) / 10 : 0,
      rebuilds,
    }),
    async close() {
      closed = true;
      clearInterval(timer);
      await syncer.kill();
      // The sync that was cut short may have brought changes, and lookups may have shown them.
      if (copy && marked) await Promise.allSettled([mark(copy, marked.syncedAt)]);
      await Promise.race([copy?.close(), Bun.sleep(2000)]);
      await primary.close();
    },
  };
}

function isDamage(error: Error): boolean {
  return /malformed|not a database|corrupt|no such table|is damaged/i.test(error.message);
}
