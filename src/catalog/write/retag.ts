import { type SQL, sql } from "drizzle-orm/sql/sql";
import { listedFiles } from "../read/index-feed.ts";
import { type Derived, deriveListedTags, deriveOwnTags, soleOriginOf, type TagSetId } from "./derive.ts";
import { rowsPerStatement, type Transaction } from "./transaction.ts";

/** The files that a write touches. `settle` derives their tags anew from their origins (rule 2). */
export class AffectedFiles {
  private constructor(
    private readonly transaction: Transaction,
    readonly table: SQL,
  ) {}

  static async create(transaction: Transaction): Promise<AffectedFiles> {
    return new AffectedFiles(transaction, await transaction.scratch({ id: "int" }, "id"));
  }

  /** `query` selects a column `id`. */
  async add(query: SQL): Promise<number> {
    return this.transaction.run(sql`
      insert into ${this.table} (id) select distinct more.id from (${query}) more
      where not exists (select 1 from ${this.table} a where a.id = more.id) order by more.id`);
  }

  async settle(): Promise<void> {
    const { transaction } = this;
    const counts = new FileCounts();
    let anyKin = false;
    for await (const page of this.#pages()) anyKin = (await settleOwnTags(transaction, page, counts)) || anyKin;
    if (anyKin) {
      // A record's fate decides whether its kin is contested, which matters to that one's kin in turn.
      const related = await AffectedFiles.create(transaction);
      const links = (table: SQL): SQL => sql`${table} a ${transaction.dialect.thenJoin} file_kin k on k.file_id = a.id`;
      await related.add(sql`select a.id from ${links(this.table)}`);
      for (let hop = 0; hop < 2; hop++) await related.add(sql`select k.kin_id as id from ${links(related.table)}`);
      for await (const page of related.#pages()) await settleKin(transaction, page, counts);
    }
    await counts.write(transaction);
  }

  /** Each page is a query for some ids. */
  async *#pages(): AsyncGenerator<SQL> {
    const { all, dialect } = this.transaction;
    for (let after = 0; ; ) {
      const page = sql`(select id from ${this.table} where id > ${after} order by id ${dialect.limit(rowsPerStatement)})`;
      const [end] = await all<{ id: number | null }>(sql`select max(id) as id from ${page} page`);
      if (!end?.id) return;
      yield page;
      after = end.id;
    }
  }
}

/** Changes to the number of files in each tag set, which give exact counts without a scan. */
export class FileCounts {
  readonly #changes = new Map<number, number>();

  add(tagSetId: TagSetId, change: number): void {
    if (tagSetId !== null) this.#changes.set(tagSetId, (this.#changes.get(tagSetId) ?? 0) + change);
  }

  async write(transaction: Transaction): Promise<void> {
    const changes = [...this.#changes].filter(([, change]) => change !== 0);
    if (changes.length === 0) return;
    await transaction.run(sql`
      update tag_sets set file_count = file_count + r.change
      from ${transaction.dialect.rows({ id: "int", change: "int" }, changes)} r where tag_sets.id = r.id`);
    const added = changes.reduce((sum, [, change]) => sum + change, 0);
    const total = sql`select ${Math.floor(transaction.now / 86_400_000)}, ${added} + ${listedFiles(transaction)}`;
    if (added !== 0) await transaction.run(transaction.dialect.put("growth", ["day", "files"], total));
    await transaction.logIds(
      "tag-sets",
      changes.map(([id]) => id),
    );
  }
}

type Update = [id: number, own: TagSetId, listed: TagSetId, listedBefore: TagSetId];

async function update(transaction: Transaction, updates: Update[], counts: FileCounts): Promise<void> {
  if (updates.length === 0) return;
  const rows = transaction.dialect.rows({ id: "int", own: "int", listed: "int" }, updates);
  await transaction.run(sql`
    update files set own_tag_set_id = r.own, tag_set_id = r.listed from ${rows} r where files.id = r.id`);
  const relisted = updates.filter(([, , listed, before]) => listed !== before);
  for (const [, , listed, before] of relisted) {
    counts.add(listed, 1);
    counts.add(before, -1);
  }
  await transaction.logIds(
    "verdicts",
    relisted.map(([id]) => id),
  );
}

/** Whether any of the files has kin. Those get their listed tags later, once all own tags are settled. */
async function settleOwnTags(transaction: Transaction, page: SQL, counts: FileCounts): Promise<boolean> {
  const files = await deriveOwnTags(transaction, page);
  const idOf = await internAll(transaction, files);
  const changed = files.filter(({ own, tags }) => idOf(tags) !== own);
  await update(
    transaction,
    changed.map(({ id, tags, listed, hasKin }) => [id, idOf(tags), hasKin ? listed : idOf(tags), listed]),
    counts,
  );
  await transaction.run(sql`
    update files set sole_origin_id = ${soleOriginOf} where id in ${page} and sole_origin_id is distinct from ${soleOriginOf}`);
  const forgotten = changed.flatMap(({ id, tags }) => (tags ? [] : [id]));
  if (forgotten.length > 0) {
    // The collector counts its retention period from here, and an upload's pin has done its job.
    await transaction.run(
      sql`update files set last_processed = ${transaction.now} where id in ${transaction.oneOf(forgotten)}`,
    );
    await transaction.run(sql`delete from pins where file_id in ${transaction.oneOf(forgotten)}`);
  }
  await transaction.logIds(
    "files",
    files.map(({ id }) => id),
  );
  return files.some(({ hasKin }) => hasKin);
}

async function settleKin(transaction: Transaction, page: SQL, counts: FileCounts): Promise<void> {
  const ids = (await transaction.tuples<[number]>(1, sql`select id from ${page} page`)).flat();
  const files = await deriveListedTags(transaction, ids);
  const idOf = await internAll(transaction, files);
  const changed = files.filter(({ listed, tags }) => idOf(tags) !== listed);
  await update(
    transaction,
    changed.map(({ id, own, tags, listed }) => [id, own, idOf(tags), listed]),
    counts,
  );
  await transaction.logIds("files", ids);
}

async function internAll(transaction: Transaction, files: readonly Derived[]): Promise<(tags?: string[]) => TagSetId> {
  const distinct = [...new Set(files.map(({ tags }) => tags))].filter((tags) => tags !== undefined);
  const idOf = await transaction.intern(distinct);
  const ids = new Map<string[] | undefined, number>(distinct.map((tags) => [tags, idOf(tags)]));
  return (tags) => ids.get(tags) ?? null;
}
