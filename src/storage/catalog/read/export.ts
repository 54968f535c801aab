import { type SQL, sql } from "drizzle-orm/sql/sql";
import { cautionOf, type Digests, type TagExpression } from "../../../domain/index.ts";
import { columnsOf } from "../columns.ts";
import type { SqlSession } from "../database.ts";
import { hexOf, selectValue, selectValues } from "../select.ts";
import { type CatalogReader, type FileRecord, selectRecords } from "./records.ts";
import { tagSetsMatching } from "./search.ts";

export interface Exported extends AsyncDisposable {
  /** How many records `batches` gives. */
  count: number;
  /** Files that match but were refused by `admits`. */
  leftOut: number;
  batches: AsyncIterable<FileRecord[]>;
}

const idsPerBatch = 4000;

/**
 * The files that match, from one state of the catalog. A weak digest that is shared with a `bad` or `unknown`
 * content which the export leaves out is removed from the records, because a list with it would vouch for that too.
 */
export async function exportFiles(
  reader: CatalogReader,
  expression: TagExpression,
  admits: (tags: readonly string[]) => boolean,
): Promise<Exported> {
  const session = await reader.database.snapshot();
  try {
    const matching = await tagSetsMatching({ ...reader.database, bulk: session }, expression);
    const admitted = matching.filter(({ tags }) => admits(tags));
    const wanted = sql`(select value from ${session.dialect.list(
      "int",
      admitted.map(({ id }) => id),
    )} wanted)`;
    const tainted = await taintedDigests(session, wanted);
    async function* batches(): AsyncGenerator<FileRecord[]> {
      const lastId = await selectValue(session, sql<number | null>`max(id)`, sql`from files`);
      for (let first = 1; first <= (lastId ?? 0); first += idsPerBatch) {
        const source = sql`(select 0 as slot) q ${session.dialect.thenJoin} files f
          on f.id between ${first} and ${first + idsPerBatch - 1} and f.tag_set_id + 0 in ${wanted}`;
        const rows = await selectRecords(session, reader.tagSets, source, { withPath: true });
        if (rows.length > 0) yield rows.map(([, record]) => (tainted.size > 0 ? without(record, tainted) : record));
      }
    }
    const total = (sets: typeof matching): number => sets.reduce((sum, { files }) => sum + files, 0);
    const count = total(admitted);
    return {
      count,
      leftOut: total(matching) - count,
      batches: batches(),
      [Symbol.asyncDispose]: session[Symbol.asyncDispose],
    };
  } catch (error) {
    await session[Symbol.asyncDispose]();
    throw error;
  }
}

async function taintedDigests(session: SqlSession, wanted: SQL): Promise<Set<string>> {
  const { thenJoin } = session.dialect;
  const d = columnsOf("fileDigests", "d");
  const digests = await selectValues(
    session,
    hexOf(session.dialect, d.digest),
    sql`from tag_sets t ${thenJoin} files bad on bad.tag_set_id = t.id
      ${thenJoin} file_digests d on d.digest in (bad.sha256, bad.sha1, bad.md5) and d.file_id <> bad.id
      ${thenJoin} files f on f.id = d.file_id
      where t.caution >= ${cautionOf("unknown")} and t.id not in ${wanted} and f.tag_set_id + 0 in ${wanted}`,
  );
  return new Set(digests);
}

function without<Record extends Digests>(record: Record, tainted: Set<string>): Record {
  const kept = (hex?: string): string | undefined => (hex && tainted.has(hex) ? undefined : hex);
  return { ...record, sha256: kept(record.sha256), sha1: kept(record.sha1), md5: kept(record.md5) };
}
