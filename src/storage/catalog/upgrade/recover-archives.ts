import { type SQL, sql } from "drizzle-orm/sql/sql";
import { rowsPerStatement, type Transaction } from "../write/transaction.ts";

interface Candidate {
  path: string;
  fileId: number;
  /** The archive that it lies in. */
  outerId: number | null;
  /** Its own, once something is seen to lie in it. */
  archiveId?: number;
}

const placementColumns = { origin_id: "int", position: "int", archive_id: "int" } as const;

/** Format 1 kept no archives, but each package's own file and the paths of nested members tell what they were. */
export async function recoverArchives(transaction: Transaction): Promise<void> {
  const { run } = transaction;
  // The archive of a package's own file takes the package's id, which spares a look-up for every member.
  await run(sql`insert into state (name, value) select 'archive', value from state where name = 'origin'`);
  const withFile = sql`select origin_id from members where origin_id = o.id and position = 0`;
  await run(sql`
    insert into archives (id, root_id, parent_id, file_id, bad)
    select o.id, o.root_id, (select m.origin_id from members m where m.origin_id = o.parent_id and m.position = 0), own.file_id, 0
    from origins o ${transaction.dialect.thenJoin} members own on own.origin_id = o.id and own.position = 0 where o.kind = 'package'`);
  await run(
    sql`update members set archive_id = origin_id where position > 0 and origin_id in (select id from archives)`,
  );
  const withNested = await transaction.tuples<[number, number, number | null]>(
    3,
    sql`select o.id, o.root_id, (${withFile}) from origins o join origins root on root.id = o.root_id where root.kind = 'package'
      and exists (select 1 from members m where m.origin_id = o.id and m.nested = 1)`,
  );
  const placement = await transaction.scratch(placementColumns, "origin_id, position");
  for (const origin of withNested) await recoverNested(transaction, origin, placement);
  await run(sql`
    update members set archive_id = (
      select p.archive_id from ${placement} p where p.origin_id = members.origin_id and p.position = members.position)
    where ${transaction.dialect.pairIn(sql`members`, ["origin_id", "position"], placement)}`);
  await run(sql`
    update members set archive_id = (select a.parent_id from archives a where a.id = members.origin_id)
    where position = 0 and origin_id in (select id from archives)`);
}

/** Members come in path order, so the archives around one are among those whose paths begin its own. */
async function recoverNested(
  transaction: Transaction,
  [originId, rootId, ownArchiveId]: [number, number, number | null],
  placement: SQL,
): Promise<void> {
  const { concat, limit, rows } = transaction.dialect;
  const inner = await transaction.tuples<[string, number]>(
    2,
    sql`select mount, id from origins where root_id = ${rootId} and parent_id = ${originId}`,
  );
  const packageAt = new Map(inner);
  const open: Candidate[] = [];
  for (let after = 0, more = true; more; ) {
    const members = await transaction.tuples<[number, string, number, number]>(
      4,
      sql`select position, ${concat(sql`folder`, sql`name`)}, file_id, nested from members
        where origin_id = ${originId} and position > ${after} order by position ${limit(rowsPerStatement)}`,
    );
    const lastId = await transaction.state("archive");
    const archives: unknown[][] = [];
    const placed: [originId: number, position: number, archiveId: number][] = [];
    const mounted: [packageId: number, archiveId: number][] = [];
    for (const [position, path, fileId, nested] of members) {
      while (open.length > 0 && !path.startsWith((open.at(-1) as Candidate).path)) open.pop();
      const outer = nested === 1 ? open.findLast((candidate) => path[candidate.path.length] === "!") : undefined;
      if (outer) {
        outer.archiveId ??=
          lastId + archives.push([lastId + archives.length + 1, rootId, outer.outerId, outer.fileId, 0]);
        placed.push([originId, position, outer.archiveId]);
        if (packageAt.has(path)) mounted.push([packageAt.get(path) as number, outer.archiveId]);
      }
      open.push({ path, fileId, outerId: outer?.archiveId ?? ownArchiveId });
    }
    await transaction.takeIds("archive", archives.length);
    await transaction.insert(
      sql`archives`,
      { id: "int", root_id: "int", parent_id: "int", file_id: "int", bad: "int" },
      archives,
    );
    await transaction.insert(placement, placementColumns, placed);
    await transaction.run(sql`
      update archives set parent_id = r.parent_id from ${rows({ id: "int", parent_id: "int" }, mounted)} r where archives.id = r.id`);
    after = members.at(-1)?.[0] ?? after;
    more = members.length === rowsPerStatement;
  }
}
