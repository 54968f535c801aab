import { type SQL, sql } from "drizzle-orm/sql/sql";
import { blankDigests, tagSetOf, without } from "../../../domain/index.ts";
import { columnsOf } from "../columns.ts";
import { selectValues } from "../select.ts";
import type { AffectedFiles } from "./retag.ts";
import type { Transaction } from "./transaction.ts";

// A mark is a tag that a package or set gives to one member alone.

const { tagSetId } = columnsOf("members");

/** Changes the marks of the members that the condition picks. */
export async function changeMarks(
  transaction: Transaction,
  members: SQL,
  { add = [], remove = [] }: { add?: readonly string[]; remove?: readonly string[] },
  affected: AffectedFiles,
): Promise<void> {
  const ids = await selectValues(transaction, tagSetId, sql`from members where ${members}`, { distinct: true });
  const tagsById = await transaction.tagsById(ids);
  const changedOf = (id: number): string[] => tagSetOf(without(tagsById(id), remove), add);
  const idOf = await transaction.intern(ids.map(changedOf));
  const pairs = ids
    .map((id): [number, number] => [id, idOf(changedOf(id))])
    .filter(([was, becomes]) => was !== becomes);
  if (pairs.length === 0) return;
  const changing = transaction.oneOf(pairs.map(([was]) => was));
  await affected.add(sql`select file_id as id from members where ${members} and tag_set_id + 0 in ${changing}`);
  const becomes = sql`(select r.becomes from ${transaction.dialect.rows({ was: "int", becomes: "int" }, pairs)} r
    where r.was = members.tag_set_id)`;
  await transaction.run(
    sql`update members set tag_set_id = ${becomes} where ${members} and tag_set_id + 0 in ${changing}`,
  );
}

/** A subquery for the records of the empty file and of a lone line end. */
export function blankFiles({ dialect }: Transaction): SQL {
  return sql`(select d.file_id from ${dialect.list("bytes", [...blankDigests])} q
    ${dialect.thenJoin} file_digests d on d.digest = q.value
    ${dialect.thenJoin} files f on f.id = d.file_id where coalesce(f.sha256, f.sha1, f.md5) = q.value)`;
}
