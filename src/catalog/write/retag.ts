import { type SQL, sql } from "drizzle-orm/sql/sql";
import { listedTags, type Relative, tagSetOf, without } from "../../domain/index.ts";
import { listedFiles } from "../read/index-feed.ts";
import { sharedTagSet, withheldTagSet } from "../read/members.ts";
import { digestColumns, digestsOf } from "../read/records.ts";
import { rowsPerStatement, type Transaction } from "./transaction.ts";

type TagSetId = number | null;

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
  const { concat, joinedDistinct, thenJoin } = transaction.dialect;
  // Files with the same gifts share a signature, so the tags are worked out once per signature.
  const signature = joinedDistinct(
    concat(sharedTagSet, sql`' '`, sql`m.tag_set_id`, sql`' '`, withheldTagSet),
    sql`members m ${thenJoin} origins o on o.id = m.origin_id where m.file_id = f.id`,
  );
  const rows = await transaction.tuples<[number, TagSetId, TagSetId, string | null, number]>(
    5,
    sql`select f.id, f.own_tag_set_id, f.tag_set_id, ${signature},
        case when exists (select 1 from file_kin k where k.file_id = f.id) then 1 else 0 end
      from ${page} page ${thenJoin} files f on f.id = page.id`,
  );
  const soleOrigin = sql`(select min(m.origin_id) from members m where m.file_id = files.id
    having min(m.origin_id) = max(m.origin_id))`;
  await transaction.run(sql`
    update files set sole_origin_id = ${soleOrigin} where id in ${page} and sole_origin_id is distinct from ${soleOrigin}`);
  const signatures = [...new Set(rows.map((row) => row[3]))].filter((text) => text !== null);
  const gifts = signatures.map((text) => text.split(",").map((gift) => gift.split(" ").map(Number)));
  const tagsById = await transaction.tagsById(gifts.flat(2));
  const tagSets = gifts.map((some) =>
    tagSetOf(
      ...some.map(([shared = 0, direct = 0, withheld = 0]) =>
        without([...tagsById(shared), ...tagsById(direct)], tagsById(withheld)),
      ),
    ),
  );
  const idOf = await transaction.intern(tagSets);
  const ownOf = new Map<string | null, number>(signatures.map((text, at) => [text, idOf(tagSets[at] ?? [])]));
  const updates: Update[] = [];
  for (const [id, ownBefore, listedBefore, text, hasKin] of rows) {
    const own = ownOf.get(text) ?? null;
    if (own !== ownBefore) updates.push([id, own, hasKin ? listedBefore : own, listedBefore]);
  }
  await update(transaction, updates, counts);
  await transaction.logIds(
    "files",
    rows.map(([id]) => id),
  );
  return rows.some((row) => row[4] === 1);
}

interface Node extends Relative {
  own: TagSetId;
  listed: TagSetId;
  kinIds: number[];
}

async function settleKin(transaction: Transaction, page: SQL, counts: FileCounts): Promise<void> {
  const ids = (await transaction.tuples<[number]>(1, sql`select id from ${page} page`)).flat();
  const nodes = await loadKin(transaction, ids);
  const kinOf = (node: Node): Node[] =>
    node.kinIds.map((id) => nodes.get(id) as Node).filter((kin) => kin.own !== null);
  const subjects = ids.map((id) => {
    const node = nodes.get(id) as Node;
    return { id, node, tags: node.own === null ? undefined : listedTags(node, kinOf) };
  });
  const idOf = await transaction.intern(subjects.map(({ tags }) => tags ?? []));
  const updates = subjects.map(({ id, node, tags }): Update => [id, node.own, tags ? idOf(tags) : null, node.listed]);
  await update(
    transaction,
    updates.filter(([, , listed, before]) => listed !== before),
    counts,
  );
  await transaction.logIds("files", ids);
}

/** These records, their kin, and the kin of those. */
async function loadKin(transaction: Transaction, ids: number[]): Promise<Map<number, Node>> {
  const { joined, list, thenJoin } = transaction.dialect;
  const nodes = new Map<number, Node>();
  for (let hop = 0, wanted = ids; hop < 3 && wanted.length > 0; hop++) {
    const rows = await transaction.tuples<[number, string, string, string, TagSetId, TagSetId, string]>(
      7,
      sql`select f.id, ${digestColumns(transaction)}, f.own_tag_set_id, f.tag_set_id,
          (select ${joined(sql`k.kin_id`)} from file_kin k where k.file_id = f.id)
        from ${list("int", wanted)} q ${thenJoin} files f on f.id = q.value`,
    );
    const tagsById = await transaction.tagsById(rows.map((row) => row[4]));
    for (const [id, sha256, sha1, md5, own, listed, kin] of rows) {
      const ownTags = own === null ? [] : tagsById(own);
      nodes.set(id, { ...digestsOf(sha256, sha1, md5), ownTags, own, listed, kinIds: kin.split(",").map(Number) });
    }
    wanted = [...new Set(rows.flatMap(([id]) => nodes.get(id)?.kinIds ?? []))].filter((id) => !nodes.has(id));
  }
  return nodes;
}
