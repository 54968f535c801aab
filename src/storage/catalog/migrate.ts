import { sql } from "drizzle-orm/sql/sql";
import { describeChanges, KnownGoodError, pause, type VerdictChange } from "../../domain/index.ts";
import { columnsOf } from "./columns.ts";
import type { SqlSession } from "./database.ts";
import { selectValue, tableNames } from "./select.ts";
import { seedCatalog, Transaction } from "./write/transaction.ts";

const state = columnsOf("state");

export interface MigrationTarget {
  /** For messages. */
  path: string;
  /** Whether it may be written to. */
  create: boolean;
  /** A catalog's format version is the number of these that it has had. */
  migrations: readonly string[];
  session: SqlSession;
  /** What a new catalog needs that cannot be done in a transaction. */
  beforeFirst?(): Promise<void>;
  script(text: string, transaction: SqlSession): Promise<void>;
  write(work: (session: SqlSession) => Promise<void>): Promise<void>;
  /** False throws `OlderFormat` where it would upgrade. */
  upgrades?: boolean;
  /** Hears of a catalog that is created or upgraded. */
  tell?(message: string): void;
}

export class OlderFormat extends KnownGoodError {
  constructor(path: string) {
    super("CATALOG_UNAVAILABLE", `the catalog ${path} has an older format; \`knowngood stats\` on it upgrades it`);
  }
}

/** In place of the format version while a catalog is being copied into. */
export const beingCopied = -1;

/** One transaction does it all, so an upgrade that is cut off leaves the catalog as it was. */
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
  else if (target.upgrades === false) throw new OlderFormat(path);
  else target.tell?.(`upgrading the catalog ${path} from format ${found} to ${migrations.length}`);
  let verdictChanges: VerdictChange[] = [];
  await target.write(async (transaction) => {
    // Another process may have got here first.
    const version = await formatVersion(transaction, target);
    for (const migration of migrations.slice(version)) await target.script(migration, transaction);
    if (version === 0) await seedCatalog(transaction);
    if (version === 1) {
      const { upgradeToFormat2 } = await import("./upgrade/format-2.ts");
      verdictChanges = await Transaction.within(transaction, upgradeToFormat2);
    }
    await transaction.run(sql`update state set value = ${migrations.length} where name = 'format_version'`);
  });
  if (found === 0) target.tell?.(`created a new repository, with its catalog at ${path}`);
  else target.tell?.(`upgraded the catalog; verdicts corrected: ${describeChanges(verdictChanges)}`);
}

async function formatVersion(session: SqlSession, { path, migrations }: MigrationTarget): Promise<number> {
  const tables = await tableNames(session);
  if (tables.length === 0) return 0;
  const version = tables.includes("state")
    ? await selectValue(session, state.value, sql`from state where name = 'format_version'`)
    : undefined;
  if (version === undefined)
    throw new KnownGoodError("CATALOG_UNAVAILABLE", `${path} is a database, but not a knowngood catalog`);
  if (version === beingCopied) {
    throw new KnownGoodError(
      "CATALOG_UNAVAILABLE",
      `a copy into the catalog ${path} has not finished; if it was cut off, empty it and copy again`,
    );
  }
  if (version <= migrations.length) return version;
  const message = `the catalog ${path} has format ${version}, and this knowngood reads up to ${migrations.length}`;
  throw new KnownGoodError("NEWER_FORMAT", `${message}; upgrade knowngood to use it`);
}
