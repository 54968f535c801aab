import { sql } from "drizzle-orm/sql/sql";
import { cautionOf, type Verdict, verdictOf, verdictOfCaution } from "../../../domain/index.ts";
import { f, m, t } from "../aliases.ts";
import type { Database, SqlSession } from "../database.ts";
import { countRows, hexOf, select, selectOne } from "../select.ts";
import { TagSetReader } from "../tag-sets.ts";
import { isMuted } from "./mentions.ts";
import { type Origin, selectOrigins } from "./origins.ts";

/** A member that is `bad`. */
export interface BadMember {
  /** As seen from the archive or package that holds it. */
  path: string;
  sha256: string;
}

export interface PackageState {
  origin: Origin;
  verdict: Verdict;
  /** Set if a package that is not itself tagged `infected` has such members. */
  badFiles?: { count: number; examples: BadMember[] };
}

export const badMembersNamed = 10;

/** A package is what its tags say, unless its own file is `bad` or `unknown`, or it lies inside something bad. */
export async function verdictOfPackage(session: SqlSession, { id, tags }: Origin): Promise<Verdict> {
  const file = await selectOne(
    session,
    { caution: t.caution, muted: isMuted },
    sql`from members m join origins o on o.id = m.origin_id join files f on f.id = m.file_id
      join tag_sets t on t.id = f.tag_set_id where m.origin_id = ${id} and m.position = 0`,
  );
  const { caution = 0, muted = 0 } = file ?? {};
  const doubt = caution >= cautionOf("unknown") ? caution : muted * cautionOf("unknown");
  return verdictOfCaution(Math.max(cautionOf(verdictOf(tags)), doubt));
}

/** Of a top-level package or set. Finding its bad files reads all its members. */
export async function stateOfPackage(
  session: SqlSession,
  rootId: number,
  { findBadFiles }: { findBadFiles: boolean },
): Promise<PackageState> {
  const { concat, limit, thenJoin } = session.dialect;
  const [origin] = (await selectOrigins(session, new TagSetReader(), sql`origins o where o.id = ${rootId}`)) as [
    Origin,
  ];
  const state = { origin, verdict: await verdictOfPackage(session, origin) };
  if (!findBadFiles || origin.tags.includes("infected")) return state;
  const source = sql`origins o ${thenJoin} members m on m.origin_id = o.id ${thenJoin} files f on f.id = m.file_id
    ${thenJoin} tag_sets t on t.id = f.tag_set_id where o.root_id = ${rootId} and m.position > 0 and t.caution = ${cautionOf("bad")}`;
  const count = await countRows(session, sql`from ${source}`);
  if (count === 0) return state;
  const examples = await select(
    session,
    { path: sql<string>`${concat(m.folder, m.name)}`, sha256: hexOf(session.dialect, f.sha256) },
    sql`from ${source}
      order by o.id, m.position ${limit(badMembersNamed)}`,
  );
  return { ...state, badFiles: { count, examples } };
}

/** For each archive's file, some of the bad files inside it. */
export async function badMembersOf({ bulk }: Database, fileIds: readonly number[]): Promise<BadMember[][]> {
  const { concat, hex, limit, list, thenJoin } = bulk.dialect;
  const pathOf = (member: string) => concat(sql.raw(`${member}.folder`), sql.raw(`${member}.name`));
  const found: BadMember[][] = fileIds.map(() => []);
  // One package's view of it is enough. Its paths begin with the archive's own, unless that is the package itself.
  const ownPath = sql<string | null>`(
    select min(${pathOf("own")}) from members own ${thenJoin} origins x on x.id = own.origin_id
    where own.file_id = holder_id and own.position > 0 and x.root_id = numbered.root_id)`;
  const rows = await select(
    bulk,
    { slot: sql<number>`slot`, path: sql<string>`path`, sha256: sql<string>`sha256`, mount: ownPath },
    sql`from (
        select q.slot, b.holder_id, o.root_id, ${pathOf("m")} as path, ${hex(sql`f.sha256`)} as sha256,
          row_number() over (partition by q.slot order by b.origin_id, b.position) as number
        from ${list("int", fileIds)} q ${thenJoin} bad_members b on b.holder_id = q.value
        ${thenJoin} origins o on o.id = b.origin_id
        ${thenJoin} members m on m.origin_id = b.origin_id and m.position = b.position ${thenJoin} files f on f.id = b.file_id
      ) numbered where number <= ${badMembersNamed} order by slot, number ${limit(2 ** 31 - 1)}`,
  );
  for (const { slot, path, sha256, mount } of rows) {
    const members = found[slot] as BadMember[];
    if (members.some((member) => member.sha256 === sha256)) continue;
    members.push({ path: mount && path.startsWith(`${mount}!`) ? path.slice(mount.length + 1) : path, sha256 });
  }
  return found;
}
