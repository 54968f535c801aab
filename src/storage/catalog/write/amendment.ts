import { type SQL, sql } from "drizzle-orm/sql/sql";
import { algorithms } from "../../../domain/index.ts";
import { countRows, selectValue } from "../select.ts";
import type { Draft } from "./draft.ts";
import { inTree, withdrawMembers } from "./origin-tree.ts";
import type { Differences } from "./publish.ts";
import type { PlacedOrigins } from "./publish-origins.ts";
import type { AffectedFiles } from "./retag.ts";
import type { Transaction } from "./transaction.ts";

/** The steps by which publishing a delta differs from replacing a set. */
export class Amendment {
  private constructor(
    private readonly transaction: Transaction,
    private readonly draft: Draft,
    private readonly rowGroups: SQL,
    private readonly rootId: number,
    /** The members that the delta took back. */
    readonly gone: SQL,
    readonly lastPosition: number,
  ) {}

  /** Applies the draft's deletions, to the set and to the draft's own earlier rows, and takes them out of the draft. */
  static async begin(
    transaction: Transaction,
    draft: Draft,
    rowGroups: SQL,
    { rootId, retagged }: PlacedOrigins,
    affected: AffectedFiles,
  ): Promise<Amendment> {
    const { thenJoin } = transaction.dialect;
    const staged = draft.rowTable;
    const deleting = transaction.oneOf(draft.rowGroups.flatMap(({ deleted }, number) => (deleted ? [number] : [])));
    const ofAnyPart = transaction.oneOf(draft.rowGroups.flatMap(({ part }, number) => (part === 0 ? [number] : [])));
    const deletions = sql`${staged} x ${thenJoin} ${rowGroups} xg on xg.row_group = x.row_group and x.row_group in ${deleting}`;
    const hits = (file: string, member: string, origin: SQL): SQL => {
      const digests = algorithms.map((name) => `(x.${name} is null or x.${name} = ${file}.${name})`).join(" and ");
      const path = `(x.name = '' or (x.name = ${member}.name and x.folder = ${member}.folder))`;
      return sql`${sql.raw(`${digests} and ${path}`)} and (x.row_group in ${ofAnyPart} or xg.origin_id = ${origin})`;
    };
    const doomed = await transaction.scratch({ origin_id: "int", position: "int" }, "origin_id, position");
    await transaction.run(sql`
      insert into ${doomed} (origin_id, position) select distinct m.origin_id, m.position from ${deletions}
      ${thenJoin} file_digests d on d.digest = x.lead ${thenJoin} files f on f.id = d.file_id
      ${thenJoin} members m on m.file_id = f.id ${thenJoin} origins o on o.id = m.origin_id
      where o.root_id = ${rootId} and ${hits("f", "m", sql`m.origin_id`)}`);
    const gone = await withdrawMembers(
      transaction,
      transaction.dialect.pairIn(sql`members`, ["origin_id", "position"], doomed),
      affected,
    );
    const undone = (sameFile: SQL): SQL => sql`select s.seq from ${deletions} ${thenJoin} ${staged} s on ${sameFile}
      ${thenJoin} ${rowGroups} g on g.row_group = s.row_group where s.seq < x.seq and ${hits("s", "s", sql`g.origin_id`)}`;
    // Equalities only, so that the engine can index the rows rather than compare each with every deletion.
    const sameFile = ["s.lead = x.lead", "x.lead = x.sha1 and s.sha1 = x.sha1", "x.lead = x.md5 and s.md5 = x.md5"];
    const earlierRows = sameFile.map((condition) => undone(sql.raw(condition)));
    await transaction.run(sql`
      delete from ${staged} where row_group in ${deleting} or seq in (${sql.join(earlierRows, sql` union all `)})`);
    await affected.add(sql`select file_id as id from members where origin_id in ${transaction.oneOf(retagged)}`);
    const lastPosition = await selectValue(
      transaction,
      sql<number | null>`max(ends.position)`,
      sql`from (
        select (select max(m.position) from members m where m.origin_id = o.id) as position
        from origins o where o.root_id = ${rootId}) ends`,
    );
    return new Amendment(transaction, draft, rowGroups, rootId, gone, lastPosition ?? 0);
  }

  /** Leaves out the rows that the set has already, so that a delta may be applied twice. */
  async dropRepeats(placed: SQL): Promise<void> {
    const { thenJoin } = this.transaction.dialect;
    await this.transaction.run(sql`
      delete from ${this.draft.rowTable} where seq in (
        select s.seq from ${placed} p ${thenJoin} ${this.draft.rowTable} s on s.seq = p.seq
        ${thenJoin} ${this.rowGroups} g on g.row_group = s.row_group
        where p.is_new = 0 and exists (
          select 1 from members m where m.file_id = p.file_id and m.origin_id + 0 = g.origin_id
          and m.folder = s.folder and m.name = s.name and m.tag_set_id = g.tag_set_id))`);
  }

  async finish(added: number): Promise<Differences> {
    const { transaction, rootId } = this;
    await transaction.run(sql`
      update origins set member_count = (select count(*) from members m where m.origin_id = origins.id)
      where root_id = ${rootId} and id <> ${rootId}`);
    await transaction.run(sql`
      update origins set member_count = (select count(*) from members where ${inTree(rootId)}) where id = ${rootId}`);
    const removed = await countRows(transaction, sql`from ${this.gone}`);
    return { added, removed, modified: 0, renamed: 0 };
  }
}
