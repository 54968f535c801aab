import { sql } from "drizzle-orm/sql/sql";
import { listedFiles } from "../read/index-feed.ts";
import type { TagSetId } from "./derive.ts";
import type { Transaction } from "./transaction.ts";

/** Changes to the number of files in each tag set, which give exact counts without a scan. */
export class FileCounts {
  readonly #changes = new Map<number, number>();

  /** Each that has gained or lost a file. */
  get tagSetIds(): number[] {
    return [...this.#changes.keys()];
  }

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
