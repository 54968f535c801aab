import { type SQL, sql } from "drizzle-orm/sql/sql";
import { m, o } from "../aliases.ts";
import type { RowOf } from "../columns.ts";
import { into, layoutOf } from "../insert.ts";
import { select } from "../select.ts";
import { rowsPerStatement, type Transaction } from "../write/transaction.ts";

interface Candidate {
  path: string;
  fileId: number;
  /** The archive that it lies in. */
  outerId: number | null;
  /** Its own, once something is seen to lie in it. */
  archiveId?: number;
}

interface PackageWithNested {
  originId: number;
  rootId: number;
  /** That of its own file, if it has one. */
  ownArchiveId: number | null;
}

const archiveLayout = layoutOf("archives", { id: "int", rootId: "int", parentId: "int", fileId: "int", bad: "int" });
const placementColumns = { origin_id: "int", position: "int", archive_id: "int" } as const;

/** Format 1 kept no archives, but each package's own file and the paths of nested members tell what they were. */
export async function recoverArchives(transaction: Transaction): Promise<void> {
  const { run } = transaction;
  // The archive of a package's own file takes the package's id, which spares a look-up for every member.
  await run(
    sql`insert into ${into("state", "name", "value")} select 'archive', value from state where name = 'origin'`,
  );
  const withFile = sql`select origin_id from members where origin_id = o.id and position = 0`;
  await run(sql`
    insert into ${into("archives", "id", "rootId", "parentId", "fileId", "bad")}
    select o.id, o.root_id, (select m.origin_id from members m where m.origin_id = o.parent_id and m.position = 0), own.file_id, 0
    from origins o ${transaction.dialect.thenJoin} members own on own.origin_id = o.id and own.position = 0 where o.kind = 'package'`);
  await run(
    sql`update members set archive_id = origin_id where position > 0 and origin_id in (select id from archives)`,
  );
  const withNested = await select(
    transaction,
    { originId: o.id, rootId: o.rootId, ownArchiveId: sql<number | null>`(${withFile})` },
    sql`from origins o join origins root on root.id = o.root_id where root.kind = 'package'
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
  { originId, rootId, ownArchiveId }: PackageWithNested,
  placement: SQL,
): Promise<void> {
  const { concat, limit, rows } = transaction.dialect;
  const inner = await select(
    transaction,
    { mount: o.mount, id: o.id },
    sql`from origins o where root_id = ${rootId} and parent_id = ${originId}`,
  );
  const packageAt = new Map(inner.map(({ mount, id }) => [mount, id]));
  const open: Candidate[] = [];
  for (let after = 0, more = true; more; ) {
    const members = await select(
      transaction,
      { position: m.position, path: sql<string>`${concat(m.folder, m.name)}`, fileId: m.fileId, nested: m.nested },
      sql`from members m
        where origin_id = ${originId} and position > ${after} order by position ${limit(rowsPerStatement)}`,
    );
    const lastId = await transaction.state("archive");
    const archives: RowOf<"archives">[] = [];
    const placed: [originId: number, position: number, archiveId: number][] = [];
    const mounted: [packageId: number, archiveId: number][] = [];
    for (const { position, path, fileId, nested } of members) {
      while (open.length > 0 && !path.startsWith((open.at(-1) as Candidate).path)) open.pop();
      const outer = nested === 1 ? open.findLast((candidate) => path[candidate.path.length] === "!") : undefined;
      if (outer) {
        if (outer.archiveId === undefined) {
          outer.archiveId = lastId + archives.length + 1;
          archives.push({ id: outer.archiveId, rootId, parentId: outer.outerId, fileId: outer.fileId, bad: 0 });
        }
        placed.push([originId, position, outer.archiveId]);
        if (packageAt.has(path)) mounted.push([packageAt.get(path) as number, outer.archiveId]);
      }
      open.push({ path, fileId, outerId: outer?.archiveId ?? ownArchiveId });
    }
    await transaction.takeIds("archive", archives.length);
    await transaction.insertAll(archiveLayout, archives);
    await transaction.insert(placement, placementColumns, placed);
    await transaction.run(sql`
      update archives set parent_id = r.parent_id from ${rows({ id: "int", parent_id: "int" }, mounted)} r where archives.id = r.id`);
    after = members.at(-1)?.position ?? after;
    more = members.length === rowsPerStatement;
  }
}
