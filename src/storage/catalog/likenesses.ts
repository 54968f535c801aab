import { type SQL, sql } from "drizzle-orm/sql/sql";
import { comparedTypes } from "../../domain/program-types.ts";
import { f } from "./aliases.ts";
import { columnsOf, notNull } from "./columns.ts";
import type { Database } from "./database.ts";
import type { IdRange } from "./id-ranges.ts";
import { putInto } from "./insert.ts";
import { digestFields } from "./read/records.ts";
import { hexOf, select, selectValues } from "./select.ts";
import type { StoredFile } from "./upkeep/garbage.ts";
import type { Transaction } from "./write/transaction.ts";

const l = columnsOf("likenesses", "l");

/** In hex. A file that can have neither digest gets a row all the same, so that it is not read again. */
export interface Likeness {
  id: number;
  tlsh?: string;
  authentihash?: string;
}

export type Unindexed = StoredFile & { mediaType: string };

/** The stored programs in the range that have an origin. */
function programsIn([first, last]: IdRange): SQL {
  const types = sql.join(
    comparedTypes.map((type) => sql`${type}`),
    sql`, `,
  );
  return sql`from files f left join likenesses l on l.file_id = f.id
    where f.id between ${first} and ${last} and f.stored + 0 = 1 and f.tag_set_id + 0 is not null and f.media_type in (${types})`;
}

/** Which runs of this many ids hold a stored file. Most of a large catalog is imported, and has none. */
export function storedPages({ bulk }: Database, idsPerPage: number): Promise<number[]> {
  const page = sql<number>`id / ${sql.raw(String(idsPerPage))}`;
  return selectValues(bulk, page, sql`from files where stored = 1`, { distinct: true });
}

/** `digests` is the TLSH digests of `ids`, one after the other. */
export async function likenessesIn(
  { bulk }: Database,
  range: IdRange,
): Promise<{ ids: number[]; digests: string; notIndexed: number }> {
  const rows = await select(
    bulk,
    { id: sql<number | null>`l.file_id`, tlsh: hexOf(bulk.dialect, l.tlsh) },
    programsIn(range),
  );
  const digested = rows.filter(({ tlsh }) => tlsh);
  return {
    ids: digested.map(({ id }) => id as number),
    digests: digested.map(({ tlsh }) => tlsh).join(""),
    notIndexed: rows.filter(({ id }) => id === null).length,
  };
}

export function unindexedIn({ bulk }: Database, range: IdRange): Promise<Unindexed[]> {
  const fields = { id: f.id, ...digestFields(bulk.dialect), size: notNull(f.size), mediaType: notNull(f.mediaType) };
  return select(bulk, fields, sql`${programsIn(range)} and l.file_id is null order by f.id`);
}

export function likenessesOf(
  { bulk }: Database,
  ids: readonly number[],
): Promise<{ id: number; sha256: string; size: number; authentihash: string; name: string | null }[]> {
  const { dialect } = bulk;
  const fields = {
    id: f.id,
    sha256: hexOf(dialect, f.sha256),
    size: notNull(f.size),
    authentihash: hexOf(dialect, l.authentihash),
    name: sql<string | null>`(select m.name from members m where m.file_id = f.id and m.name <> ''
      order by m.origin_id, m.position ${dialect.limit(1)})`,
  };
  return select(
    bulk,
    fields,
    sql`from ${dialect.list("int", ids)} q ${dialect.thenJoin} files f on f.id = q.value
      ${dialect.thenJoin} likenesses l on l.file_id = f.id`,
  );
}

/** Passes over records that were collected meanwhile. */
export async function recordLikenesses(transaction: Transaction, likenesses: readonly Likeness[]): Promise<void> {
  const { dialect } = transaction;
  const rows = dialect.rows(
    { file_id: "int", tlsh: "bytes", authentihash: "bytes" },
    likenesses.map(({ id, tlsh, authentihash }) => [id, tlsh ?? null, authentihash ?? null]),
  );
  const query = sql`select r.file_id, r.tlsh, r.authentihash from ${rows} r ${dialect.thenJoin} files f on f.id = r.file_id`;
  await transaction.run(putInto(dialect, "likenesses", ["fileId", "tlsh", "authentihash"], query));
  await transaction.logIds(
    "files",
    likenesses.map(({ id }) => id),
  );
}
