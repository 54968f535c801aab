import { sql } from "drizzle-orm/sql/sql";
import type { RowOf } from "../columns.ts";
import { layoutOf } from "../insert.ts";
import type { Transaction } from "./transaction.ts";

const withheldLayout = layoutOf("withheldTags", { fileId: "int", originId: "int", tagSetId: "int" });

/** Sets what is struck from what each origin gives each file. The empty tag set, 0, leaves no row. */
export async function replaceWithheld(
  transaction: Transaction,
  strikes: readonly RowOf<"withheldTags">[],
): Promise<void> {
  const { pairIn, rows } = transaction.dialect;
  const pairs = rows(
    { file_id: "int", origin_id: "int" },
    strikes.map(({ fileId, originId }) => [fileId, originId]),
  );
  await transaction.run(
    sql`delete from withheld_tags where ${pairIn(sql`withheld_tags`, ["file_id", "origin_id"], pairs)}`,
  );
  await transaction.insertAll(
    withheldLayout,
    strikes.filter(({ tagSetId }) => tagSetId !== 0),
  );
}
