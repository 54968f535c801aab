import { type SQL, sql } from "drizzle-orm/sql/sql";
import { cautionOf, type Digests, KnownGoodError, quoted, type Verdict, verdictOfCaution } from "../../domain/index.ts";
import { columnsOf } from "./columns.ts";
import type { Database, SqlSession } from "./database.ts";
import { into } from "./insert.ts";
import { pageSize } from "./read/paging.ts";
import { hexOf, select, selectValue } from "./select.ts";
import type { Transaction } from "./write/transaction.ts";

const e = columnsOf("verdictEvents");

const eventDays = 90;

/** A file became `bad`, or stopped being `bad` or `good`. */
export interface VerdictEvent extends Digests {
  id: number;
  at: string;
  from: Verdict;
  to: Verdict;
}

export interface VerdictEvents {
  /** Oldest first. */
  items: VerdictEvent[];
  /** Where to go on from, now or later. */
  cursor: string;
  /** Whether more are there already. */
  more: boolean;
}

export interface EventRequest {
  /** That of an earlier answer, or `now`. Without one, from the oldest that is kept. */
  cursor?: string;
  limit?: number;
}

export async function lastEventId(session: SqlSession): Promise<number> {
  return (await selectValue(session, sql<number | null>`max(id)`, sql`from verdict_events`)) ?? 0;
}

/** `moves` selects the `id` of a file, and as cautions what it `was` and what it `became`. */
export async function recordEvents(transaction: Transaction, moves: SQL): Promise<void> {
  const [good, bad] = [cautionOf("good"), cautionOf("bad")];
  await transaction.run(sql`
    insert into ${into("verdictEvents", "id", "at", "sha256", "sha1", "md5", "was", "became")}
    select ${await lastEventId(transaction)} + row_number() over (order by m.id), ${transaction.now},
      f.sha256, f.sha1, f.md5, m.was, m.became
    from (${moves}) m ${transaction.dialect.thenJoin} files f on f.id = m.id
    where m.was <> m.became and (m.became = ${bad} or m.was in (${good}, ${bad}))`);
}

export async function listEvents({ bulk }: Database, request: EventRequest): Promise<VerdictEvents> {
  const { cursor } = request;
  const size = pageSize(request);
  const last = await lastEventId(bulk);
  const after = cursor === "now" ? last : Number(cursor ?? 0);
  if (!/^(\d{1,15}|now)$/.test(cursor ?? "0") || after > last)
    throw new KnownGoodError("BAD_REQUEST", `${quoted(cursor ?? "")} is not a cursor of this catalog's changes`);
  const { dialect } = bulk;
  const digests = { sha256: hexOf(dialect, e.sha256), sha1: hexOf(dialect, e.sha1), md5: hexOf(dialect, e.md5) };
  const rows = await select(
    bulk,
    { id: e.id, at: e.at, ...digests, was: e.was, became: e.became },
    sql`from verdict_events where id > ${after} order by id ${dialect.limit(size)}`,
  );
  if (cursor !== undefined && (rows[0]?.id ?? 0) > after + 1) {
    const remedy = "look up your files again, and follow from cursor=now";
    throw new KnownGoodError(
      "CONFLICT",
      `changes are kept for ${eventDays} days, and some after this cursor are gone; ${remedy}`,
    );
  }
  const items = rows.map(({ id, at, sha256, sha1, md5, was, became }) => ({
    id,
    at: new Date(at).toISOString(),
    sha256: sha256 || undefined,
    sha1: sha1 || undefined,
    md5: md5 || undefined,
    from: verdictOfCaution(was),
    to: verdictOfCaution(became),
  }));
  const reached = items.at(-1)?.id ?? after;
  return { items, cursor: String(reached), more: reached < last };
}

/** The newest stays, so that ids go on from it. */
export async function trimEvents(transaction: Transaction): Promise<void> {
  const before = Date.now() - eventDays * 86_400_000;
  await transaction.run(
    sql`delete from verdict_events where at < ${before} and id < ${await lastEventId(transaction)}`,
  );
}
