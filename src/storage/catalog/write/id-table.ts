import { type SQL, sql } from "drizzle-orm/sql/sql";
import { selectValue, selectValues } from "../select.ts";
import { rowsPerStatement, type Transaction } from "./transaction.ts";

/** A set of ids of any size, in a scratch table with the column `id`. */
export class IdTable {
  private constructor(
    private readonly transaction: Transaction,
    readonly table: SQL,
  ) {}

  static async create(transaction: Transaction): Promise<IdTable> {
    return new IdTable(transaction, await transaction.scratch({ id: "int" }, "id"));
  }

  /** `query` selects a column `id`. Gives the number of ids that are new. */
  async add(query: SQL): Promise<number> {
    return this.transaction.run(sql`
      insert into ${this.table} (id) select distinct more.id from (${query}) more
      where not exists (select 1 from ${this.table} a where a.id = more.id) order by more.id`);
  }

  /** Each page is a query for some ids. */
  async *pages(): AsyncGenerator<SQL> {
    const { dialect } = this.transaction;
    for (let after = 0; ; ) {
      const page = sql`(select id from ${this.table} where id > ${after} order by id ${dialect.limit(rowsPerStatement)})`;
      const end = await selectValue(this.transaction, sql<number | null>`max(id)`, sql`from ${page} page`);
      if (!end) return;
      yield page;
      after = end;
    }
  }

  async *batches(): AsyncGenerator<number[]> {
    for await (const page of this.pages()) {
      yield await selectValues(this.transaction, sql<number>`id`, sql`from ${page} page`);
    }
  }
}
