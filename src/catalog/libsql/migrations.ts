import { sql } from "drizzle-orm/sql/sql";
import initial from "../../../migrations/libsql/20261220000000_initial/migration.sql" with { type: "text" };
import { hasCode, KnownGoodError, pause } from "../../domain/index.ts";
import type { Session } from "../database.ts";
import { seedCatalog } from "../write/transaction.ts";

/** A catalog's format version is the number of these that it has had. */
const migrations: string[] = [initial];

export interface MigrationTarget {
  path: string;
  create: boolean;
  session: Session;
  script(text: string): Promise<void>;
  write(work: (session: Session) => Promise<void>): Promise<void>;
}

export async function migrate({ path, create, session, script, write }: MigrationTarget): Promise<void> {
  let found = await formatVersion(session, path);
  // Another process may be creating it at this moment.
  for (let tries = 0; found === 0 && !create && tries < 40; tries++) {
    await pause(50);
    found = await formatVersion(session, path);
  }
  if (found === migrations.length) return;
  if (found === 0 && !create) throw new KnownGoodError("CATALOG_UNAVAILABLE", `the catalog ${path} is empty`);
  if (found === 0) await useWriteAheadLog(script);
  await write(async (transaction) => {
    // Another process may have got here first.
    const version = await formatVersion(transaction, path);
    for (const migration of migrations.slice(version)) await script(migration);
    if (version === 0) await seedCatalog(transaction);
    await transaction.run(sql`update state set value = ${migrations.length} where name = 'format_version'`);
  });
}

async function formatVersion(session: Session, path: string): Promise<number> {
  const tables = await session.all<{ name: string }>(sql`select name from sqlite_master where type = 'table'`);
  if (tables.length === 0) return 0;
  const [row] = tables.some(({ name }) => name === "state")
    ? await session.all<{ value: number }>(sql`select value from state where name = 'format_version'`)
    : [];
  if (!row) throw new KnownGoodError("CATALOG_UNAVAILABLE", `${path} is a database, but not a knowngood catalog`);
  if (row.value <= migrations.length) return row.value;
  const message = `the catalog ${path} has format ${row.value}, and this knowngood reads up to ${migrations.length}`;
  throw new KnownGoodError("NEWER_FORMAT", `${message}; upgrade knowngood to use it`);
}

/** SQLite does not wait for the lock that this needs, so two first commands at once must take turns here. */
async function useWriteAheadLog(script: MigrationTarget["script"]): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await script("pragma page_size = 8192; pragma journal_mode = wal");
    } catch (error) {
      if (!hasCode(error, "CATALOG_BUSY") || attempt === 200) throw error;
      await pause(25);
    }
  }
}
