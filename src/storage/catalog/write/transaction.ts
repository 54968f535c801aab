import { type SQL, sql } from "drizzle-orm/sql/sql";
import { cautionOf, slicesOf, verdictOf } from "../../../domain/index.ts";
import { t } from "../aliases.ts";
import { columnsOf } from "../columns.ts";
import type { Columns, Database, Dialect, SqlSession, WriteOptions } from "../database.ts";
import { insertRow, insertRows, type Layout, layoutOf } from "../insert.ts";
import type { Change, Topic } from "../read/changes.ts";
import { select, selectValue } from "../select.ts";
import { TagSetReader, type TagsById } from "../tag-sets.ts";

const log = columnsOf("changes");
const state = columnsOf("state");

const counters = [
  "change",
  "file",
  "origin",
  "tag_set",
  "vendor",
  "family",
  "source",
  "job",
  "audit",
  "archive",
] as const;
export type Counter = (typeof counters)[number];

export const rowsPerStatement = 4000;

// Ids this close together share one entry in the change log.
const rangeGap = 16;

const tagSetLayout = layoutOf("tagSets", { id: "int", tags: "text", caution: "int", fileCount: "int" });
const changeLayout = layoutOf("changes", {
  seq: "int",
  stamp: "int",
  at: "int",
  topic: "text",
  firstId: "int",
  lastId: "int",
});

type LoggedRange = Pick<Change, "topic" | "firstId" | "lastId">;

/** One write to the catalog. It appends to the change log before it commits (rule 6). */
export class Transaction implements SqlSession {
  readonly dialect: Dialect;
  readonly all: SqlSession["all"];
  readonly tuples: SqlSession["tuples"];
  readonly run: SqlSession["run"];
  readonly #stamp = randomStamp();
  // Not the readers' cache: this one sees ids that a rollback would give to other tags.
  readonly #tagSets = new TagSetReader();
  readonly #scratch: SQL[] = [];
  #changes: LoggedRange[] = [];

  private constructor(
    session: SqlSession,
    /** Never before an earlier write's, whatever the clocks do, so that ids and first-seen times have one order. */
    readonly now: number,
  ) {
    ({ dialect: this.dialect, all: this.all, tuples: this.tuples, run: this.run } = session);
  }

  static run<Result>(
    database: Database,
    work: (transaction: Transaction) => Promise<Result>,
    options?: WriteOptions,
  ): Promise<Result> {
    return database.write((session) => Transaction.within(session, work), options);
  }

  /** For a session that is a write already. */
  static async within<Result>(
    session: SqlSession,
    work: (transaction: Transaction) => Promise<Result>,
  ): Promise<Result> {
    const lastAt = await selectValue(session, log.at, sql`from changes order by seq desc ${session.dialect.limit(1)}`);
    const transaction = new Transaction(session, Math.max(Date.now(), lastAt ?? 0));
    const result = await work(transaction);
    await transaction.#appendChanges();
    await transaction.dropScratch();
    return result;
  }

  /** Between the steps of a write that has many. */
  async dropScratch(): Promise<void> {
    for (const table of this.#scratch.splice(0)) await this.run(sql`drop table ${table}`);
  }

  async state(name: Counter | "shapes"): Promise<number> {
    return (await selectValue(this, state.value, sql`from state where name = ${name}`)) as number;
  }

  /** The first of `count` new ids. */
  async takeIds(counter: Counter, count: number): Promise<number> {
    const last = await this.state(counter);
    if (count > 0) await this.run(sql`update state set value = ${last + count} where name = ${counter}`);
    return last + 1;
  }

  logRange(topic: Topic, first: number, last = first): void {
    this.#changes.push({ topic, firstId: first, lastId: last });
  }

  async logIds(topic: Topic, ids: readonly number[]): Promise<void> {
    let range: LoggedRange | undefined;
    for (const id of ids.toSorted((left, right) => left - right)) {
      if (range && id - range.lastId <= rangeGap) range.lastId = id;
      else {
        range = { topic, firstId: id, lastId: id };
        this.#changes.push(range);
      }
    }
    if (this.#changes.length >= rowsPerStatement) await this.#appendChanges();
  }

  /** A table that lasts as long as the transaction. */
  async scratch(columns: Columns, key: string): Promise<SQL> {
    const table = this.dialect.scratchTable(scratchName(), columns, key);
    await this.run(table.create);
    this.#scratch.push(table.name);
    return table.name;
  }

  /** Into a scratch table. Each row is in the order of `columns`. */
  async insert(table: SQL, columns: Columns, rows: readonly (readonly unknown[])[]): Promise<void> {
    for (const some of slicesOf(rows, rowsPerStatement)) await insertRows(this, table, columns, some);
  }

  insertAll<Row>({ table, columns, tupleOf }: Layout<Row>, rows: readonly NoInfer<Row>[]): Promise<void> {
    return this.insert(table, columns, rows.map(tupleOf));
  }

  /** `(select ...)` for use after `in`. */
  oneOf(ids: readonly number[]): SQL {
    return sql`(select value from ${this.dialect.list("int", ids)} ids)`;
  }

  tagsById(ids: Iterable<number | null>): Promise<TagsById> {
    return this.#tagSets.load(this, ids);
  }

  /** Interns sorted tag sets, and gives the id of any of them. */
  async intern(sets: Iterable<readonly string[]>): Promise<(tags: readonly string[]) => number> {
    const ids = new Map<string, number>();
    const { list, thenJoin } = this.dialect;
    for (const texts of slicesOf([...new Set([...sets].map((tags) => tags.join(" ")))], rowsPerStatement)) {
      const found = await select(
        this,
        { tags: t.tags, id: t.id },
        sql`from ${list("text", texts)} wanted ${thenJoin} tag_sets t on t.tags = wanted.value`,
      );
      for (const { tags, id } of found) ids.set(tags, id);
      const fresh = texts.filter((text) => !ids.has(text));
      if (fresh.length === 0) continue;
      const first = await this.takeIds("tag_set", fresh.length);
      const rows = fresh.map((tags, at) => ({
        id: first + at,
        tags,
        caution: cautionOf(verdictOf(tags.split(" "))),
        fileCount: 0,
      }));
      await this.insertAll(tagSetLayout, rows);
      for (const { id, tags } of rows) ids.set(tags, id);
      this.logRange("tag-sets", first, first + fresh.length - 1);
    }
    return (tags) => ids.get(tags.join(" ")) as number;
  }

  async #appendChanges(): Promise<void> {
    const changes = this.#changes;
    this.#changes = [];
    if (changes.length === 0) return;
    const first = await this.takeIds("change", changes.length);
    await this.insertAll(
      changeLayout,
      changes.map(({ topic, firstId, lastId }, at) => ({
        seq: first + at,
        stamp: this.#stamp,
        at: this.now,
        topic,
        firstId,
        lastId,
      })),
    );
  }
}

/** With the time in it, by which `gc` knows one that a crash left behind. */
export function scratchName(): string {
  return `scratch_${Date.now()}_${crypto.randomUUID().slice(-12)}`;
}

/** The rows that every catalog starts with. The log is never empty, so a reader always has a position in it. */
export async function seedCatalog(session: SqlSession): Promise<void> {
  for (const name of [...counters, "shapes", "format_version"]) {
    await insertRow(session, "state", { name, value: name === "change" ? 1 : 0 });
  }
  const signingKey = crypto.getRandomValues(new Uint8Array(32)).toHex();
  await insertRow(session, "secrets", { name: "signing", value: signingKey });
  await insertRow(session, "secrets", { name: "catalog", value: crypto.randomUUID() });
  await insertRow(session, "secrets", { name: "history", value: crypto.randomUUID() });
  await insertRow(session, "tagSets", { id: 0, tags: "", caution: cautionOf("known"), fileCount: 0 });
  await insertRow(session, "changes", {
    seq: 1,
    stamp: randomStamp(),
    at: Date.now(),
    topic: "tag-sets",
    firstId: 0,
    lastId: 0,
  });
}

function randomStamp(): number {
  return Math.floor(Math.random() * 2 ** 47);
}
