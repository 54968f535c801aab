import { type SQL, sql } from "drizzle-orm/sql/sql";
import { columnsOf } from "../columns.ts";
import type { Database } from "../database.ts";
import { select, selectOne } from "../select.ts";

/**
 * What a range of ids refers to. `verdicts` are files whose listed tag set changed; `files` are files of which
 * anything else may have changed. Entries carry no values: a reader fetches the rows as they are now.
 */
export const topics = [
  "verdicts",
  "files",
  "origins",
  "tag-sets",
  "sources",
  "jobs",
  "keys",
  "cache",
  "requests",
] as const;
export type Topic = (typeof topics)[number];

export interface LogPosition {
  seq: number;
  stamp: number;
}

export interface Change extends LogPosition {
  topic: Topic;
  firstId: number;
  lastId: number;
}

export const changesPerRead = 2000;

const log = columnsOf("changes");
const positionFields = { seq: log.seq, stamp: log.stamp };
const changeFields = { ...positionFields, topic: log.topic as SQL<Topic>, firstId: log.firstId, lastId: log.lastId };

export async function logHead({ quick }: Database): Promise<LogPosition> {
  const head = await selectOne(quick, positionFields, sql`from changes order by seq desc ${quick.dialect.limit(1)}`);
  return head as LogPosition;
}

/** The next entries after `position`, or undefined if the log no longer holds it, so that the reader must rebuild. */
export async function changesAfter({ quick }: Database, position: LogPosition): Promise<Change[] | undefined> {
  const [first, ...rows] = await select(
    quick,
    changeFields,
    sql`from changes where seq >= ${position.seq}
      order by seq ${quick.dialect.limit(changesPerRead + 1)}`,
  );
  if (first?.seq !== position.seq || first.stamp !== position.stamp) return undefined;
  return rows;
}

export async function logHolds({ quick }: Database, { seq, stamp }: LogPosition): Promise<boolean> {
  return (await quick.all(sql`select seq from changes where seq = ${seq} and stamp = ${stamp}`)).length > 0;
}
