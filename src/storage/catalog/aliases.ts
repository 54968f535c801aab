import { sql } from "drizzle-orm/sql/sql";
import { columnsOf } from "./columns.ts";

// The aliases that queries all over the catalog give these tables.

export const f = columnsOf("files", "f");
export const m = columnsOf("members", "m");
export const o = columnsOf("origins", "o");
export const t = columnsOf("tagSets", "t");

/** What was asked for, as `Dialect.list` gives it. */
export const q = { slot: sql<number>`q.slot` };
