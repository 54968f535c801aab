import { type SQL, sql } from "drizzle-orm/sql/sql";
import { followBadFiles } from "./archives.ts";
import { deriveListedTags, deriveOwnTags, type Standing, soleOriginOf, type TagSetId } from "./derive.ts";
import { FileCounts } from "./file-counts.ts";
import { IdTable } from "./id-table.ts";
import type { Transaction } from "./transaction.ts";
import { type Effect, VerdictLedger } from "./verdict-ledger.ts";

type Update = { id: number; was: Standing; now: Standing };

/** The files that a write touches. `settle` derives their tags anew from their origins (rule 2). */
export class AffectedFiles {
  readonly counts = new FileCounts();
  /** Those that were `bad`, or are now. */
  #condemned: IdTable | undefined;

  private constructor(
    private readonly transaction: Transaction,
    private readonly files: IdTable,
    private readonly ledger: VerdictLedger,
  ) {}

  /** Before the write makes any record, so that it can tell the new ones. */
  static async create(transaction: Transaction): Promise<AffectedFiles> {
    const ledger = new VerdictLedger(transaction, await transaction.state("file"));
    return new AffectedFiles(transaction, await IdTable.create(transaction), ledger);
  }

  get table(): SQL {
    return this.files.table;
  }

  /** After `settle`: whether any of them was or is `bad`. */
  get touchedBad(): boolean {
    return this.#condemned !== undefined;
  }

  /** `query` selects a column `id`. */
  add(query: SQL): Promise<number> {
    return this.files.add(query);
  }

  async settle(): Promise<Effect> {
    await this.#derive(this.files);
    // Whether a file is `bad` never depends on the archives around it or in it, so one more round ends it.
    if (this.#condemned) await this.#derive(await followBadFiles(this.transaction, this.#condemned.table));
    await this.counts.write(this.transaction);
    return this.ledger.effect(this.counts.tagSetIds);
  }

  async #derive(files: IdTable): Promise<void> {
    const { transaction } = this;
    let anyKin = false;
    for await (const page of files.pages()) anyKin = (await this.#settleOwnTags(page)) || anyKin;
    if (!anyKin) return;
    // A record's fate decides whether its kin is contested, which matters to that one's kin in turn.
    const related = await IdTable.create(transaction);
    const links = (table: SQL): SQL => sql`${table} a ${transaction.dialect.thenJoin} file_kin k on k.file_id = a.id`;
    await related.add(sql`select a.id from ${links(files.table)}`);
    for (let hop = 0; hop < 2; hop++) await related.add(sql`select k.kin_id as id from ${links(related.table)}`);
    for await (const ids of related.batches()) await this.#settleKin(ids);
  }

  /** Whether any of the files has kin. Those get their listed tags later, once all own tags are settled. */
  async #settleOwnTags(page: SQL): Promise<boolean> {
    const { transaction } = this;
    const files = await deriveOwnTags(transaction, page);
    const words = [...new Set(files.map(({ due }) => due))];
    const idOf = await this.#intern(words.flatMap(({ ownTags, tags }) => [ownTags, tags]));
    const changed = await this.#update(
      files.map((was) => {
        const { id, due, hasKin, listed } = was;
        return {
          id,
          was,
          now: { own: idOf(due.ownTags), listed: hasKin ? listed : idOf(due.tags), doubts: due.doubts },
        };
      }),
    );
    await transaction.run(sql`
      update files set sole_origin_id = ${soleOriginOf} where id in ${page} and sole_origin_id is distinct from ${soleOriginOf}`);
    const forgotten = changed.flatMap(({ id, now }) => (now.own === null ? [id] : []));
    if (forgotten.length > 0) {
      // The collector counts its retention period from here, and an upload's pin has done its job.
      await transaction.run(
        sql`update files set last_processed = ${transaction.now} where id in ${transaction.oneOf(forgotten)}`,
      );
      await transaction.run(sql`delete from pins where file_id in ${transaction.oneOf(forgotten)}`);
    }
    return files.some(({ hasKin }) => hasKin);
  }

  async #settleKin(ids: number[]): Promise<void> {
    const files = await deriveListedTags(this.transaction, ids);
    const idOf = await this.#intern(files.map(({ due }) => due));
    await this.#update(
      files.map((was) => ({ id: was.id, was, now: { own: was.own, listed: idOf(was.due), doubts: was.doubts } })),
    );
  }

  /** Stores those that differ, and gives them. */
  async #update(all: Update[]): Promise<Update[]> {
    const { transaction, counts } = this;
    const idsOf = (updates: Update[]): number[] => updates.map(({ id }) => id);
    await this.#noteCondemned(all);
    await transaction.logIds("files", idsOf(all));
    const changed = all.filter(
      ({ was, now }) => was.own !== now.own || was.listed !== now.listed || was.doubts !== now.doubts,
    );
    if (changed.length === 0) return changed;
    await this.ledger.remember(changed);
    const rows = transaction.dialect.rows(
      { id: "int", own: "int", listed: "int", doubts: "int" },
      changed.map(({ id, now }) => [id, now.own, now.listed, now.doubts]),
    );
    await transaction.run(sql`
      update files set own_tag_set_id = r.own, tag_set_id = r.listed, doubts = r.doubts from ${rows} r where files.id = r.id`);
    const relisted = changed.filter(({ was, now }) => was.listed !== now.listed);
    for (const { was, now } of relisted) {
      counts.add(now.listed, 1);
      counts.add(was.listed, -1);
    }
    await transaction.logIds("verdicts", idsOf(relisted));
    return changed;
  }

  async #noteCondemned(updates: Update[]): Promise<void> {
    const { transaction } = this;
    const tagSetIds = new Set<TagSetId>();
    for (const { was, now } of updates) tagSetIds.add(was.listed).add(now.listed);
    const tagsById = await transaction.tagsById(tagSetIds);
    const bad = new Set([...tagSetIds].filter((id) => id !== null && tagsById(id).includes("infected")));
    if (bad.size === 0) return;
    const ids = updates.flatMap(({ id, was, now }) => (bad.has(was.listed) || bad.has(now.listed) ? [id] : []));
    this.#condemned ??= await IdTable.create(transaction);
    await this.#condemned.add(sql`select value as id from ${transaction.dialect.list("int", ids)} ids`);
  }

  async #intern(tagSets: (string[] | undefined)[]): Promise<(tags?: string[]) => TagSetId> {
    const distinct = [...new Set(tagSets)].filter((tags) => tags !== undefined);
    const idOf = await this.transaction.intern(distinct);
    const ids = new Map<string[] | undefined, number>(distinct.map((tags) => [tags, idOf(tags)]));
    return (tags) => ids.get(tags) ?? null;
  }
}
