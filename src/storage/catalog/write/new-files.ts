import { type SQL, sql } from "drizzle-orm/sql/sql";
import { algorithms, type Digests, shapeOf } from "../../../domain/index.ts";
import { f } from "../aliases.ts";
import { into } from "../insert.ts";
import { selectValue } from "../select.ts";
import type { AffectedFiles } from "./retag.ts";
import type { Transaction } from "./transaction.ts";

const columnOf = (table: string, algorithm: string): SQL => sql.raw(`${table}.${algorithm}`);

/** Whether two rows, named by their aliases, have exactly the same digests. */
export function sameDigests(left: string, right: string): SQL {
  const same = algorithms.map((name) => sql`${columnOf(left, name)} is not distinct from ${columnOf(right, name)}`);
  return sql.join(same, sql` and `);
}

interface NewFiles {
  firstId: number;
  lastId: number;
  /** The `shapeOf` each of them. */
  shapes: ReadonlySet<number>;
  /** A subquery for `lead`: at least each of their SHA-256s that another record has too. */
  sharedLeads?: SQL;
}

/** Links the records from `firstId` on to those that have their SHA-256 and another weaker digest. Gives how many. */
export function linkNamesakes(transaction: Transaction, sharedLeads: SQL, firstId: number): Promise<number> {
  const { thenJoin } = transaction.dialect;
  return transaction.run(sql`
    insert into ${into("fileKin", "fileId", "kinId")} select n.id, f.id from ${sharedLeads} q
    ${thenJoin} file_digests mine on mine.digest = q.lead and mine.file_id >= ${firstId}
    ${thenJoin} file_digests theirs on theirs.digest = q.lead and theirs.file_id <> mine.file_id
    ${thenJoin} files n on n.id = mine.file_id ${thenJoin} files f on f.id = theirs.file_id
    where n.sha256 = q.lead and (n.sha1 <> f.sha1 or n.md5 <> f.md5)`);
}

/** Makes new records findable by digest, and links them with their kin. */
export async function registerNewFiles(
  transaction: Transaction,
  { firstId, lastId, shapes, sharedLeads }: NewFiles,
  affected: AffectedFiles,
): Promise<void> {
  const { thenJoin } = transaction.dialect;
  const hasDigest = (shape: number, at: number): boolean => (shape & (1 << at)) !== 0;
  const digests = algorithms
    .filter((_, at) => [...shapes].some((shape) => hasDigest(shape, at)))
    .map(
      (name) => sql`select ${columnOf("f", name)} as digest, f.id from files f
        where f.id >= ${firstId} and ${columnOf("f", name)} is not null`,
    );
  // In order, each page of the table is written once however large it is.
  await transaction.run(sql`
    insert into ${into("fileDigests", "digest", "fileId")}
    select digest, id from (${sql.join(digests, sql` union all `)}) fresh order by digest`);
  transaction.logRange("verdicts", firstId, lastId);

  const shapeBits = [...shapes].reduce((bits, shape) => bits | (1 << shape), await transaction.state("shapes"));
  await transaction.run(sql`update state set value = ${shapeBits} where name = 'shapes'`);
  const allShapes = [1, 2, 3, 4, 5, 6, 7].filter((shape) => shapeBits & (1 << shape));
  let links = sharedLeads ? await linkNamesakes(transaction, sharedLeads, firstId) : 0;
  for (const [at, name] of algorithms.entries()) {
    // Kin differ in shape, so a catalog of like records has none to look for.
    const meet = (one: number, other: number): boolean => one !== other && hasDigest(one & other, at);
    if (![...shapes].some((one) => allShapes.some((other) => meet(one, other)))) continue;
    // A pair is found by the strongest digest that both have, and so only once.
    const conditions = algorithms.map((other, otherAt) => {
      const mine = columnOf("n", other);
      const theirs = columnOf("f", other);
      return sql`(${mine} is null or ${theirs} is null ${otherAt < at ? sql`` : sql`or ${mine} = ${theirs}`})`;
    });
    links += await transaction.run(sql`
      insert into ${into("fileKin", "fileId", "kinId")} select n.id, f.id from files n
      ${thenJoin} file_digests d on d.digest = ${columnOf("n", name)} and d.file_id <> n.id
      ${thenJoin} files f on f.id = d.file_id
      where n.id >= ${firstId} and ${sql.join(conditions, sql` and `)}`);
  }
  if (links === 0) return;
  await transaction.run(sql`
    insert into ${into("fileKin", "fileId", "kinId")}
    select kin_id, file_id from file_kin where file_id >= ${firstId} and kin_id < ${firstId} order by kin_id`);
  await affected.add(sql`select file_id as id from file_kin where file_id >= ${firstId}`);
}

/** The id of the record with exactly these digests. A new one has no origin yet, and so answers `unknown`. */
export async function ensureRecord(
  transaction: Transaction,
  digests: Digests,
  affected: AffectedFiles,
): Promise<number> {
  const { rows, thenJoin } = transaction.dialect;
  const wanted = rows({ sha256: "bytes", sha1: "bytes", md5: "bytes" }, [algorithms.map((name) => digests[name])]);
  const foundId = await selectValue(
    transaction,
    f.id,
    sql`from ${wanted} w ${thenJoin} file_digests d on d.digest = coalesce(w.sha256, w.sha1, w.md5)
    ${thenJoin} files f on f.id = d.file_id where ${sameDigests("w", "f")}`,
  );
  if (foundId !== undefined) return foundId;
  const id = await transaction.takeIds("file", 1);
  await transaction.run(sql`
    insert into ${into("files", "id", "sha256", "sha1", "md5", "stored", "firstSeen", "lastProcessed")}
    select ${id}, sha256, sha1, md5, 0, ${transaction.now}, ${transaction.now} from ${wanted} w`);
  const sharedLeads = sql`(select sha256 as lead from ${wanted} w)`;
  await registerNewFiles(
    transaction,
    { firstId: id, lastId: id, shapes: new Set([shapeOf(digests)]), sharedLeads },
    affected,
  );
  return id;
}
