import { type SQL, sql } from "drizzle-orm/sql/sql";
import { into } from "../insert.ts";
import { mergeMetadata } from "../metadata.ts";
import { select } from "../select.ts";
import type { Draft } from "./draft.ts";
import { registerNewFiles, sameDigests } from "./new-files.ts";
import type { AffectedFiles } from "./retag.ts";
import type { Transaction } from "./transaction.ts";

const newRecords = into(
  "files",
  "id",
  "sha256",
  "sha1",
  "md5",
  "size",
  "ownTagSetId",
  "tagSetId",
  "soleOriginId",
  "stored",
  "mediaType",
  "firstSeen",
  "lastProcessed",
);

/**
 * Finds or creates the record of each staged row. A new file with a single row gets its tags as it is inserted;
 * all others are left in `affected`. `rowGroups` is the table of `PlacedRowGroup`s.
 * Gives a table, or a subquery, of each staged row's `seq`, `file_id` and `is_new`.
 */
export async function placeFiles(
  transaction: Transaction,
  draft: Draft,
  rowGroups: SQL,
  affected: AffectedFiles,
): Promise<SQL> {
  const { run, now } = transaction;
  const { thenJoin } = transaction.dialect;
  const staged = draft.rowTable;
  const lastOldId = await transaction.state("file");
  const { placed, newFiles, repeats, sharedLeads } = await numberRows(transaction, draft, lastOldId);
  if (newFiles > 0) {
    const firstId = await transaction.takeIds("file", newFiles);
    await run(sql`
      insert into ${newRecords}
      select p.file_id, s.sha256, s.sha1, s.md5, s.size, g.file_tag_set_id, g.file_tag_set_id, g.origin_id, s.stored, s.media_type, ${now}, ${now}
      from ${placed} p ${thenJoin} ${staged} s on s.seq = p.seq ${thenJoin} ${rowGroups} g on g.row_group = s.row_group
      where p.is_new = 1 order by p.seq`);
    await countNewFiles(transaction, rowGroups, firstId, affected);
    const fresh = { firstId, lastId: lastOldId + newFiles, shapes: draft.shapes, sharedLeads };
    await registerNewFiles(transaction, fresh, affected);
  }
  if (repeats > 0) {
    await run(sql`
      update files set last_processed = ${now},
        size = case when seen.media_type is not null or files.size is null then seen.size else files.size end,
        stored = case when seen.stored = 1 then 1 else files.stored end,
        media_type = coalesce(seen.media_type, files.media_type)
      from (
        select p.file_id, max(s.size) as size, max(s.stored) as stored, max(s.media_type) as media_type
        from ${placed} p ${thenJoin} ${staged} s on s.seq = p.seq where p.is_new = 0 group by p.file_id
      ) seen where files.id = seen.file_id`);
    await affected.add(sql`select file_id as id from ${placed} where is_new = 0`);
  }
  if (draft.hasNotes) await placeNotes(transaction, draft, placed);
  return placed;
}

/** Gives each staged row the id of its record. `repeats` counts the rows whose record is old, or that of an earlier row. */
async function numberRows(
  transaction: Transaction,
  draft: Draft,
  lastOldId: number,
): Promise<{ placed: SQL; newFiles: number; repeats: number; sharedLeads?: SQL }> {
  const { run } = transaction;
  const { limit, thenJoin } = transaction.dialect;
  const staged = draft.rowTable;
  // In digest order the look-ups walk the table of digests once. All else is then read and written in the rows' order.
  // The limits make the engine keep each order.
  const keepOrder = limit(2 ** 31 - 1);
  const hits = await transaction.scratch({ seq: "int", file_id: "int", is_same: "int" }, "seq, file_id");
  const hitCount =
    lastOldId === 0
      ? 0
      : await run(sql`
          insert into ${hits} (seq, file_id, is_same)
          select s.seq, f.id, case when ${sameDigests("s", "f")} then 1 else 0 end from (
            select led.seq, d.file_id from (select seq, lead from ${staged} order by lead ${keepOrder}) led
            ${thenJoin} file_digests d on d.digest = led.lead order by led.seq ${keepOrder}
          ) hit ${thenJoin} ${staged} s on s.seq = hit.seq ${thenJoin} files f on f.id = hit.file_id`);
  const repeated = await transaction.scratch({ lead: "bytes" }, "lead");
  const repeatedCount = await run(
    sql`insert into ${repeated} (lead) select lead from ${staged} group by lead having count(*) > 1`,
  );
  const hasGaps =
    draft.rowGroups.some(({ deleted, dropped }) => deleted || dropped) || draft.parts.some(({ dropped }) => dropped);
  if (hitCount + repeatedCount === 0 && !hasGaps) {
    // Every staged row is there and is a new file, so its id follows from its number.
    const placed = sql`(select seq, ${lastOldId} + seq as file_id, 1 as is_new from ${staged})`;
    return { placed, newFiles: draft.rowGroups.reduce((sum, { rows }) => sum + rows, 0), repeats: 0 };
  }

  const placed = await transaction.scratch({ seq: "int", file_id: "int", is_new: "int" }, "seq");
  const known = await run(
    sql`insert into ${placed} (seq, file_id, is_new) select seq, file_id, 0 from ${hits} where is_same = 1`,
  );
  const twins = await transaction.scratch({ seq: "int", first_seq: "int" }, "seq");
  await run(sql`
    insert into ${twins} (seq, first_seq) select seq, first_seq from (
      select s.seq, min(s.seq) over (partition by s.sha256, s.sha1, s.md5) as first_seq
      from ${repeated} repeated ${thenJoin} ${staged} s on s.lead = repeated.lead
    ) grouped where seq <> first_seq order by seq`);
  const newFiles = await run(sql`
    insert into ${placed} (seq, file_id, is_new)
    select s.seq, ${lastOldId} + row_number() over (order by s.seq), 1 from ${staged} s
    where not exists (select 1 from ${placed} p where p.seq = s.seq)
      and not exists (select 1 from ${twins} t where t.seq = s.seq)`);
  const twinsOfNew = await run(sql`
    insert into ${placed} (seq, file_id, is_new) select t.seq, p.file_id, 0 from ${twins} t
    ${thenJoin} ${placed} p on p.seq = t.first_seq where p.is_new = 1`);
  const sharedLeads = sql`(select lead from ${repeated} union select s.lead from ${hits} h ${thenJoin} ${staged} s on s.seq = h.seq
    where h.is_same = 0 and s.sha256 is not null and coalesce(s.sha1, s.md5) is not null)`;
  return { placed, newFiles, repeats: known + twinsOfNew, sharedLeads };
}

async function countNewFiles(
  transaction: Transaction,
  rowGroups: SQL,
  firstId: number,
  { counts }: AffectedFiles,
): Promise<void> {
  const fields = {
    tagSetId: sql<number>`t.id`,
    count: sql<number>`(select count(*) from files f where f.tag_set_id = t.id and f.id >= ${firstId})`,
  };
  const rows = await select(transaction, fields, sql`from (select distinct file_tag_set_id as id from ${rowGroups}) t`);
  for (const { tagSetId, count } of rows) counts.add(tagSetId, count);
}

async function placeNotes(transaction: Transaction, draft: Draft, placed: SQL): Promise<void> {
  const values = await transaction.scratch({ subject_id: "int", name: "text", value: "text" }, "subject_id, name");
  const count = await transaction.run(sql`
    insert into ${values} (subject_id, name, value) select p.file_id, n.name, max(n.value) from ${draft.noteTable} n
    ${transaction.dialect.thenJoin} ${placed} p on p.seq = n.seq group by p.file_id, n.name`);
  if (count > 0) await mergeMetadata(transaction, "file", values);
}
