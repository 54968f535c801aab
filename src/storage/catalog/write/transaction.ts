import { type SQL, sql } from "drizzle-orm/sql/sql";
import { cautionOf, slicesOf, verdictOf } from "../../../domain/index.ts";
import type { Columns, Database, Dialect, SqlSession, WriteOptions } from "../database.ts";
import type { Topic } from "../read/changes.ts";
import { TagSetReader, type TagsById } from "../tag-sets.ts";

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
  #changes: [Topic, number, number][] = [];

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
    const [last] = await session.all<{ at: number }>(
      sql`select at from changes order by seq desc ${session.dialect.limit(1)}`,
    );
    const transaction = new Transaction(session, Math.max(Date.now(), last?.at ?? 0));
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
    const [row] = await this.all<{ value: number }>(sql`select value from state where name = ${name}`);
    return row?.value as number;
  }

  /** The first of `count` new ids. */
  async takeIds(counter: Counter, count: number): Promise<number> {
    const last = await this.state(counter);
    if (count > 0) await this.run(sql`update state set value = ${last + count} where name = ${counter}`);
    return last + 1;
  }

  logRange(topic: Topic, first: number, last = first): void {
    this.#changes.push([topic, first, last]);
  }

  async logIds(topic: Topic, ids: readonly number[]): Promise<void> {
    let range: [Topic, number, number] | undefined;
    for (const id of ids.toSorted((left, right) => left - right)) {
      if (range && id - range[2] <= rangeGap) range[2] = id;
      else {
        range = [topic, id, id];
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

  async insert(table: SQL, columns: Columns, rows: readonly (readonly unknown[])[]): Promise<void> {
    for (const some of slicesOf(rows, rowsPerStatement)) await insertRows(this, table, columns, some);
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
      const found = await this.tuples<[string, number]>(
        2,
        sql`select t.tags, t.id from ${list("text", texts)} wanted ${thenJoin} tag_sets t on t.tags = wanted.value`,
      );
      for (const [text, id] of found) ids.set(text, id);
      const fresh = texts.filter((text) => !ids.has(text));
      if (fresh.length === 0) continue;
      const first = await this.takeIds("tag_set", fresh.length);
      const rows = fresh.map((text, at) => [first + at, text, cautionOf(verdictOf(text.split(" "))), 0] as const);
      await this.insert(sql`tag_sets`, { id: "int", tags: "text", caution: "int", file_count: "int" }, rows);
      for (const [id, text] of rows) ids.set(text, id);
      this.logRange("tag-sets", first, first + fresh.length - 1);
    }
    return (tags) => ids.get(tags.join(" ")) as number;
  }

  async #appendChanges(): Promise<void> {
    const changes = this.#changes;
    this.#changes = [];
    if (changes.length === 0) return;
    const first = await this.takeIds("change", changes.length);
    await this.insert(
      sql`changes`,
      { seq: "int", stamp: "int", at: "int", topic: "text", first_id: "int", last_id: "int" },
      changes.map((change, at) => [first + at, this.#stamp, this.now, ...change]),
    );
  }
}

export async function insertRows(
  session: SqlSession,
  table: SQL,
  columns: Columns,
  rows: readonly (readonly unknown[])[],
): Promise<void> {
  const names = sql.raw(Object.keys(columns).join(", "));
  await session.run(sql`insert into ${table} (${names}) select ${names} from ${session.dialect.rows(columns, rows)} r`);
}

/** With the time in it, by which `gc` knows one that a crash left behind. */
export function scratchName(): string {
  return `scratch_${Date.now()}_${crypto.randomUUID().slice(-12)}`;
}

/** The rows that every catalog starts with. The log is never empty, so a reader always has a position in it. */
export async function seedCatalog(session: SqlSession): Promise<void> {
  const values = [...counters, "shapes", "format_version"].map((name) => [name, name === "change" ? 1 : 0]);
  await insertRows(session, sql`state`, { name: "text", value: "int" }, values);
  const signingKey = crypto.getRandomValues(new Uint8Array(32)).toHex();
  await session.run(
    sql`insert into secrets (name, value) values ('signing', ${signingKey}), ('catalog', ${crypto.randomUUID()}), ('history', ${crypto.randomUUID()})`,
  );
  await session.run(sql`insert into tag_sets (id, tags, caution, file_count) values (0, '', ${cautionOf("known")}, 0)`);
  await session.run(sql`
    insert into changes (seq, stamp, at, topic, first_id, last_id)
    values (1, ${randomStamp()}, ${Date.now()}, 'tag-sets', 0, 0)`);
}

function randomStamp(): number {
  return Math.floor(Math.random() * 2 ** 47);
}
