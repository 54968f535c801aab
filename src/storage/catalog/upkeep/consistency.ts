import { type SQL, sql } from "drizzle-orm/sql/sql";
import { cautionOf, hasCode, passedToMembers, throwIfInterrupted, verdictOf } from "../../../domain/index.ts";
import { t } from "../aliases.ts";
import type { Database, SqlSession } from "../database.ts";
import { listedFiles } from "../read/index-feed.ts";
import { strongestDigest } from "../read/records.ts";
import { countRows, select, selectValue } from "../select.ts";
import { TagSetReader } from "../tag-sets.ts";
import { dueBadness, isBadFile } from "../write/archives.ts";
import { deriveListedTags, deriveOwnTags, soleOriginOf } from "../write/derive.ts";
import { loadTrees, mutedInTree, tagsInTree } from "../write/origin-tree.ts";

export interface Inconsistency {
  problem: "catalog-damaged" | "wrong-tags" | "broken-reference" | "wrong-count";
  message: string;
  sha256?: string;
}

const idsPerRead = 4000;

/** Reads one state of the catalog, and reports whatever in it contradicts the rest. */
export async function* inconsistencies(database: Database, signal?: AbortSignal): AsyncGenerator<Inconsistency> {
  await using session = await database.snapshot();
  try {
    const { integrityProblems } = session.dialect;
    const findings = integrityProblems
      ? (await session.tuples<[string]>(1, integrityProblems)).flat().filter((text) => text !== "ok")
      : [];
    for (const message of findings) yield { problem: "catalog-damaged", message };
    if (findings.length > 0) return;
    yield* brokenReferences(session);
    yield* wrongOriginTags(session);
    yield* wrongFileTags(session, signal);
  } catch (error) {
    if (!hasCode(error, "CATALOG_UNAVAILABLE") || !/malformed|is damaged/.test(error.message)) throw error;
    yield { problem: "catalog-damaged", message: error.message };
  }
}

async function* brokenReferences(session: SqlSession): AsyncGenerator<Inconsistency> {
  const unindexed = (name: string): SQL =>
    sql.raw(
      `(f.${name} is not null and not exists (select 1 from file_digests d where d.digest = f.${name} and d.file_id = f.id))`,
    );
  const checks: [Inconsistency["problem"], string, SQL][] = [
    [
      "broken-reference",
      "members of a file that has no record",
      sql`members m where not exists (select 1 from files f where f.id = m.file_id)`,
    ],
    [
      "broken-reference",
      "members of an origin that is gone",
      sql`members m where not exists (select 1 from origins o where o.id = m.origin_id)`,
    ],
    [
      "broken-reference",
      "packages inside one that is gone",
      sql`origins o where parent_id <> 0 and not exists (select 1 from origins p where p.id = o.parent_id)`,
    ],
    [
      "broken-reference",
      "files that cannot be found by one of their digests",
      sql`files f where ${sql.join(["sha256", "sha1", "md5"].map(unindexed), sql` or `)}`,
    ],
    [
      "broken-reference",
      "digests that lead to a file which does not have them",
      sql`file_digests d where not exists (select 1 from files f where f.id = d.file_id and d.digest in (f.sha256, f.sha1, f.md5))`,
    ],
    [
      "broken-reference",
      "members of an archive that is gone",
      sql`members m where archive_id is not null and not exists (select 1 from archives a where a.id = m.archive_id)`,
    ],
    [
      "wrong-tags",
      "archives that are wrongly taken for bad, or for not bad",
      sql`archives a where a.bad <> ${dueBadness}`,
    ],
    [
      "wrong-tags",
      "members that are listed as bad and are not",
      sql`bad_members b where not exists (select 1 from members m where m.origin_id = b.origin_id and m.position = b.position
        and m.file_id = b.file_id and ${isBadFile(sql`m.file_id`)})`,
    ],
    [
      "wrong-tags",
      "bad members that their archive does not list",
      sql`members m join archives a on a.id = m.archive_id where m.position > 0 and ${isBadFile(sql`m.file_id`)} and not exists (
        select 1 from bad_members b where b.holder_id = a.file_id and b.origin_id = m.origin_id and b.position = m.position)`,
    ],
    [
      "wrong-count",
      "tag sets with the wrong number of files",
      sql`tag_sets t where file_count <> (select count(*) from files f where f.tag_set_id = t.id)`,
    ],
    [
      "wrong-count",
      "totals that differ from the number of files",
      sql`(select count(tag_set_id) as files from files) c where c.files <> ${listedFiles(session)}`,
    ],
    [
      "wrong-count",
      "change logs with a gap",
      sql`(select max(seq) - min(seq) + 1 - count(*) as gaps from changes) c where c.gaps <> 0`,
    ],
  ];
  for (const [problem, what, source] of checks) {
    const count = await countRows(session, sql`from ${source}`);
    if (count > 0) yield { problem, message: `${what}: ${count}` };
  }
  for (let after = -1, more = true; more; ) {
    const sets = await select(
      session,
      { id: t.id, tags: t.tags, caution: t.caution },
      sql`from tag_sets t where id > ${after} order by id ${session.dialect.limit(idsPerRead)}`,
    );
    for (const { tags, caution } of sets) {
      if (caution !== cautionOf(verdictOf(tags.split(" "))))
        yield { problem: "wrong-tags", message: `the tags "${tags}" are filed under the wrong verdict` };
    }
    after = sets.at(-1)?.id ?? 0;
    more = sets.length === idsPerRead;
  }
}

async function* idRanges(session: SqlSession, table: SQL): AsyncGenerator<[number, number]> {
  const last = await selectValue(session, sql<number | null>`max(id)`, sql`from ${table}`);
  for (let first = 1; first <= (last ?? 0); first += idsPerRead) yield [first, first + idsPerRead - 1];
}

function readerOn(session: SqlSession) {
  const tagSets = new TagSetReader();
  return { ...session, tagsById: (ids: Iterable<number | null>) => tagSets.load(session, ids) };
}

async function* wrongOriginTags(session: SqlSession): AsyncGenerator<Inconsistency> {
  const reader = readerOn(session);
  for await (const [first, last] of idRanges(session, sql`origins`)) {
    const origins = await loadTrees(reader, sql`between ${first} and ${last}`);
    const tagsOf = tagsInTree(origins);
    const tagsById = await reader.tagsById(
      origins.flatMap(({ tagSetId, passedTagSetId }) => [tagSetId, passedTagSetId]),
    );
    const dueMuted = mutedInTree(origins);
    for (const { id, nameKey, tagSetId, passedTagSetId, muted } of origins) {
      if (muted !== dueMuted.has(id)) {
        yield { problem: "wrong-tags", message: `${nameKey} is wrongly taken for ${muted ? "bad" : "not bad"}` };
      }
      if (`${tagsOf(id)} ${passedToMembers(tagsOf(id))}` === `${tagsById(tagSetId)} ${tagsById(passedTagSetId)}`)
        continue;
      yield {
        problem: "wrong-tags",
        message: `${nameKey} has the tags "${tagsById(tagSetId).join(" ")}", but its origins give "${tagsOf(id).join(" ")}"`,
      };
    }
  }
}

async function* wrongFileTags(session: SqlSession, signal?: AbortSignal): AsyncGenerator<Inconsistency> {
  const reader = readerOn(session);
  const shown = (tags?: readonly string[]): string => (tags ? `"${tags.join(" ")}"` : "no answer");
  for await (const [first, last] of idRanges(session, sql`files`)) {
    throwIfInterrupted(signal);
    const page = sql`(select id from files where id between ${first} and ${last})`;
    const files = await deriveOwnTags(reader, page);
    const withKin = await deriveListedTags(
      reader,
      files.flatMap(({ id, hasKin }) => (hasKin ? [id] : [])),
    );
    const listedOf = new Map(withKin.map(({ id, due }) => [id, due]));
    const tagsById = await reader.tagsById(files.flatMap(({ own, listed }) => [own, listed]));
    const tagsAt = (id: number | null): string[] | undefined => (id === null ? undefined : tagsById(id));
    const misfiled = await countRows(
      session,
      sql`from files where id between ${first} and ${last} and sole_origin_id <> coalesce(${soleOriginOf}, 0)`,
    );
    if (misfiled > 0) yield { problem: "broken-reference", message: `files that name the wrong origin: ${misfiled}` };
    for (const { id, own, listed, doubts, due: word, hasKin } of files) {
      const due = hasKin ? listedOf.get(id) : word.tags;
      const isOwnRight = shown(tagsAt(own)) === shown(word.ownTags) && doubts === word.doubts;
      if (isOwnRight && shown(tagsAt(listed)) === shown(due)) continue;
      const digest =
        (await selectValue(session, strongestDigest(session.dialect), sql`from files f where f.id = ${id}`)) ?? "";
      const message = `${digest} has ${shown(tagsAt(listed))} (of its own: ${shown(tagsAt(own))}), but its origins give ${shown(due)}`;
      yield { problem: "wrong-tags", message, sha256: digest.length === 64 ? digest : undefined };
    }
  }
}
