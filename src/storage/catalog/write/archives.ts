import { type SQL, sql } from "drizzle-orm/sql/sql";
import { cautionOf, slicesOf } from "../../../domain/index.ts";
import { into } from "../insert.ts";
import type { Draft } from "./draft.ts";
import { IdTable } from "./id-table.ts";
import { rowsPerStatement, type Transaction } from "./transaction.ts";

// What a `bad` file means for the archives around it, which become `unknown`, and for what was unpacked from it.

/** A condition on a file's id. */
export function isBadFile(id: SQL): SQL {
  return sql`exists (select 1 from files bf join tag_sets bt on bt.id = bf.tag_set_id
    where bf.id = ${id} and bt.caution = ${cautionOf("bad")})`;
}

/** Of the archives `a`: what `bad` should be, given that of their parents. */
export const dueBadness = sql`case when ${isBadFile(sql`a.file_id`)}
  or exists (select 1 from archives p where p.id = a.parent_id and p.bad = 1) then 1 else 0 end`;

export interface PlannedArchives {
  /** For each part of the draft, the innermost archive that its members lie in. */
  ofPart: (number | null)[];
  rows: [id: number, parentId: number | null, sha256: string][];
}

/** Each part that was unpacked from a file, and has something in it, becomes an archive. */
export async function planArchives(transaction: Transaction, { parts, rowGroups }: Draft): Promise<PlannedArchives> {
  const isKept: boolean[] = [];
  for (const [number, { parent, dropped }] of parts.entries())
    isKept.push(!dropped && (number === 0 || !!isKept[parent]));
  const filled = new Set<number>();
  for (const { part, isPackageFile } of rowGroups) {
    if (isPackageFile || !isKept[part]) continue;
    for (let at = part; !filled.has(at); at = parts[at]?.parent ?? 0) filled.add(at);
  }
  const isArchive = (number: number): boolean => filled.has(number) && parts[number]?.sha256 !== undefined;
  const count = [...filled].filter(isArchive).length;
  const firstId = count > 0 ? await transaction.takeIds("archive", count) : 0;
  const planned: PlannedArchives = { ofPart: [], rows: [] };
  for (const [number, { parent, sha256 }] of parts.entries()) {
    const outer = planned.ofPart[parent] ?? null;
    const id = firstId + planned.rows.length;
    if (isArchive(number)) planned.rows.push([id, outer, sha256 as string]);
    planned.ofPart.push(isArchive(number) ? id : outer);
  }
  return planned;
}

/** Once the members are in: each archive's file is one of them. */
export async function placeArchives(
  transaction: Transaction,
  rootId: number,
  { rows }: PlannedArchives,
): Promise<void> {
  const { dialect } = transaction;
  for (const some of slicesOf(rows, rowsPerStatement)) {
    await transaction.run(sql`
      insert into ${into("archives", "id", "rootId", "parentId", "fileId", "bad")}
      select r.id, ${rootId}, r.parent_id, min(d.file_id), 0 from ${dialect.rows({ id: "int", parent_id: "int", sha256: "bytes" }, some)} r
      ${dialect.thenJoin} file_digests d on d.digest = r.sha256
      where exists (select 1 from members m ${dialect.thenJoin} origins o on o.id = m.origin_id
        where m.file_id = d.file_id and o.root_id = ${rootId})
      group by r.id, r.parent_id`);
  }
}

/**
 * Brings `archives.bad` and `bad_members` up to date for the files in `condemned`, which were or are `bad`.
 * Gives the files whose tags may change by that.
 */
export async function followBadFiles(transaction: Transaction, condemned: SQL): Promise<IdTable> {
  const reached = await IdTable.create(transaction);
  await flagArchives(transaction, condemned, reached);
  const holders = sql`select b.holder_id as id from ${condemned} c
    ${transaction.dialect.thenJoin} bad_members b on b.file_id = c.id`;
  await reached.add(holders);
  await transaction.run(sql`delete from bad_members where file_id in (select id from ${condemned})`);
  await listBadMembers(transaction, condemned);
  await reached.add(holders);
  return reached;
}

async function flagArchives(transaction: Transaction, condemned: SQL, reached: IdTable): Promise<void> {
  const { thenJoin } = transaction.dialect;
  const roots = await IdTable.create(transaction);
  const ofCondemned = sql`select a.root_id as id from ${condemned} c ${thenJoin} archives a on a.file_id = c.id
    where a.bad <> ${dueBadness}`;
  if ((await roots.add(ofCondemned)) === 0) return;
  const flipped = await IdTable.create(transaction);
  const wrong = sql`select a.id from ${roots.table} r ${thenJoin} archives a on a.root_id = r.id where a.bad <> ${dueBadness}`;
  // Each round reaches one level deeper.
  do await flipped.add(wrong);
  while ((await transaction.run(sql`update archives set bad = 1 - bad where id in (${wrong})`)) > 0);
  await reached.add(sql`
    select m.file_id as id from ${roots.table} r ${thenJoin} origins o on o.root_id = r.id
    ${thenJoin} members m on m.origin_id = o.id where m.archive_id in (select id from ${flipped.table})`);
}

async function listBadMembers(transaction: Transaction, condemned: SQL): Promise<void> {
  const { thenJoin } = transaction.dialect;
  const columns = { depth: "int", origin_id: "int", position: "int", file_id: "int", archive_id: "int" } as const;
  const inside = await transaction.scratch(columns, "depth, origin_id, position");
  const insert = sql`insert into ${inside} (depth, origin_id, position, file_id, archive_id)`;
  let found = await transaction.run(sql`
    ${insert} select 0, m.origin_id, m.position, m.file_id, m.archive_id from ${condemned} c
    ${thenJoin} members m on m.file_id = c.id where m.archive_id is not null and m.position > 0 and ${isBadFile(sql`c.id`)}`);
  if (found === 0) return;
  for (let depth = 0; found > 0; depth++) {
    found = await transaction.run(sql`
      ${insert} select i.depth + 1, i.origin_id, i.position, i.file_id, a.parent_id from ${inside} i
      ${thenJoin} archives a on a.id = i.archive_id where i.depth = ${depth} and a.parent_id is not null`);
  }
  await transaction.run(sql`
    insert into ${into("badMembers", "holderId", "originId", "position", "fileId")}
    select distinct a.file_id, i.origin_id, i.position, i.file_id from ${inside} i ${thenJoin} archives a on a.id = i.archive_id`);
}
