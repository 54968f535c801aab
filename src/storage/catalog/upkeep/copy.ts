import { type SQL, sql } from "drizzle-orm/sql/sql";
import { KnownGoodError, throwIfInterrupted } from "../../../domain/index.ts";
import type { Database, SqlSession } from "../database.ts";
import { insertRows } from "../insert.ts";
import { beingCopied } from "../migrate.ts";
import { type TableShape, tables } from "../tables.ts";

// What belongs to running processes, not to the data.
const notCopied = ["holds", "nodes"];
const rowsPerRead = 2000;

export async function isEmptyCatalog({ quick }: Database): Promise<boolean> {
  const used = await quick.all(
    sql`select name from state where name not in ('format_version', 'change') and value <> 0`,
  );
  return used.length === 0;
}

/** Copies one state of a catalog, row by row, into an empty one of any engine. Until it is whole, the target refuses to open. */
export async function copyCatalog(source: Database, target: Database, signal?: AbortSignal): Promise<{ rows: number }> {
  if (!(await isEmptyCatalog(target))) throw new KnownGoodError("CONFLICT", "the catalog to copy into is not empty");
  await using from = await source.snapshot();
  const write = (work: (session: SqlSession) => Promise<unknown>) => target.write(work, { signal });
  await write(async ({ run }) => {
    await run(sql`update state set value = ${beingCopied} where name = 'format_version'`);
    for (const { name } of tables) if (name !== "state") await run(sql`delete from ${sql.raw(name)}`);
  });
  let rows = 0;
  const copyOf = (table: TableShape) => async (batch: unknown[][], session: SqlSession) => {
    await insertRows(session, sql.raw(table.name), table.columns, batch);
    rows += batch.length;
  };
  for (const table of tables.filter(({ name }) => name !== "state" && !notCopied.includes(name))) {
    for await (const batch of rowsOf(from, table)) {
      throwIfInterrupted(signal);
      await write((session) => copyOf(table)(batch, session));
    }
  }
  const state = tables.find(({ name }) => name === "state") as TableShape;
  const values = (await Array.fromAsync(rowsOf(from, state))).flat();
  await write(async (session) => {
    await session.run(sql`delete from state`);
    await copyOf(state)(values, session);
    await startNewHistory(session);
  });
  return { rows };
}

/** From here on the copy differs from its original, so shared caches and holds must not carry over. */
export async function startNewHistory({ run }: SqlSession): Promise<void> {
  await run(sql`update secrets set value = ${crypto.randomUUID()} where name = 'history'`);
  for (const name of notCopied) await run(sql`delete from ${sql.raw(name)}`);
}

async function* rowsOf(session: SqlSession, { name, columns, key }: TableShape): AsyncGenerator<unknown[][]> {
  const { hex, bytes, limit } = session.dialect;
  const names = Object.keys(columns);
  const selected = names.map((column) =>
    columns[column] === "bytes" ? sql`nullif(${hex(sql.raw(column))}, '')` : sql.raw(column),
  );
  for (let last: unknown[] | undefined, more = true; more; ) {
    const lastValue = (column: string): SQL => {
      const value = last?.[names.indexOf(column)];
      return columns[column] === "bytes" ? bytes(value as string) : sql`${value}`;
    };
    // Past the last row, in a form in which the first column of the key bounds the search.
    const after =
      last &&
      key.reduceRight<SQL | undefined>((rest, column) => {
        const mine = sql.raw(column);
        const theirs = lastValue(column);
        return rest ? sql`${mine} >= ${theirs} and (${mine} > ${theirs} or (${rest}))` : sql`${mine} > ${theirs}`;
      }, undefined);
    const batch = await session.tuples<unknown[]>(
      names.length,
      sql`select ${sql.join(selected, sql`, `)} from ${sql.raw(name)} t where ${after ?? sql`1 = 1`}
        order by ${sql.raw(key.map((column) => `t.${column}`).join(", "))} ${limit(rowsPerRead)}`,
    );
    if (batch.length > 0) yield batch;
    last = batch.at(-1);
    more = batch.length === rowsPerRead;
  }
}
