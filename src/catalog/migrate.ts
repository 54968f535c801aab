import { sql } from "drizzle-orm/sql/sql";
import { KnownGoodError, pause } from "../domain/index.ts";
import type { Session } from "./database.ts";
import { seedCatalog } from "./write/transaction.ts";

export interface MigrationTarget {
  /** For messages. */
  path: string;
  /** Whether it may be written to. */
  create: boolean;
  /** A catalog's format version is the number of these that it has had. */
  migrations: readonly string[];
  session: Session;
  /** What a new catalog needs that cannot be done in a transaction. */
  beforeFirst?(): Promise<void>;
  script(text: string, transaction: Session): Promise<void>;
  write(work: (session: Session) => Promise<void>): Promise<void>;
}

/** In place of the format version while a catalog is being copied into. */
export const beingCopied = -1;

export async function migrate(target: MigrationTarget): Promise<void> {
  const { path, create, migrations, session } = target;
  let found = await formatVersion(session, target);
  // Another process may be creating it at this moment.
  for (let tries = 0; found === 0 && !create && tries < 20; tries++) {
    await pause(50);
    found = await formatVersion(session, target);
  }
  if (found === migrations.length) return;
  if (found === 0 && !create) throw new KnownGoodError("CATALOG_UNAVAILABLE", `the catalog ${path} is empty`);
  if (found === 0) await target.beforeFirst?.();
  await target.write(async (transaction) => {
    // Another process may have got here first.
    const version = await formatVersion(transaction, target);
    for (const migration of migrations.slice(version)) await target.script(migration, transaction);
    if (version === 0) await seedCatalog(transaction);
    await transaction.run(sql`update state set value = ${migrations.length} where name = 'format_version'`);
  });
}

async function formatVersion(session: Session, { path, migrations }: MigrationTarget): Promise<number> {
  const tables = await session.all<{ name: string }>(session.dialect.tableNames);
  if (tables.length === 0) return 0;
  const [row] = tables.some(({ name }) => name === "state")
    ? await session.all<{ value: number }>(sql`select value from state where name = 'format_version'`)
    : [];
  if (!row) throw new KnownGoodError("CATALOG_UNAVAILABLE", `${path} is a database, but not a knowngood catalog`);
  if (row.value === beingCopied) {
    throw new KnownGoodError(
      "CATALOG_UNAVAILABLE",
      `a copy into the catalog ${path} has not finished; if it was cut off, empty it and copy again`,
    );
  }
  if (row.value <= migrations.length) return row.value;
  const message = `the catalog ${path} has format ${row.value}, and this knowngood reads up to ${migrations.length}`;
  throw new KnownGoodError("NEWER_FORMAT", `${message}; upgrade knowngood to use it`);
}
