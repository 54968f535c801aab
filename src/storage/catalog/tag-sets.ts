import { sql } from "drizzle-orm/sql/sql";
import { KnownGoodError } from "../../domain/index.ts";
import { t } from "./aliases.ts";
import type { SqlSession } from "./database.ts";
import { select } from "./select.ts";

export type TagsById = (id: number) => string[];

const cachedAtMost = 100_000;

/** Reads interned tag sets. They never change, so what was read from committed rows is never stale. */
export class TagSetReader {
  #known = new Map<number, string[]>();

  /** For when the catalog has been replaced by one that gives the ids to other tags. */
  forget(): void {
    this.#known = new Map();
  }

  async load(session: SqlSession, ids: Iterable<number | null>): Promise<TagsById> {
    if (this.#known.size > cachedAtMost) this.forget();
    const known = this.#known;
    const missing = [...new Set(ids)].filter((id) => id !== null && !known.has(id)) as number[];
    if (missing.length > 0) {
      const { list, thenJoin } = session.dialect;
      const rows = await select(
        session,
        { id: t.id, text: t.tags },
        sql`from ${list("int", missing)} wanted ${thenJoin} tag_sets t on t.id = wanted.value`,
      );
      for (const { id, text } of rows) known.set(id, text === "" ? [] : text.split(" "));
    }
    return (id) => {
      const tags = known.get(id);
      if (!tags) throw new KnownGoodError("CATALOG_UNAVAILABLE", `the catalog is damaged: tag set ${id} is missing`);
      return tags;
    };
  }
}
