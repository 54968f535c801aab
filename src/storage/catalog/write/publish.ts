import { type SQL, sql } from "drizzle-orm/sql/sql";
import { counted, KnownGoodError, type VerdictChange, without } from "../../../domain/index.ts";
import { audit } from "../audit.ts";
import { into } from "../insert.ts";
import type { Origin } from "../read/origins.ts";
import { type PackageState, stateOfPackage } from "../read/package-state.ts";
import { selectOne } from "../select.ts";
import { Amendment } from "./amendment.ts";
import { placeArchives, planArchives } from "./archives.ts";
import type { Draft } from "./draft.ts";
import { settleName } from "./naming.ts";
import { deleteOrigins, dropUnusedNames, inTree, loadTree, withdrawTree } from "./origin-tree.ts";
import { underName } from "./plan-origins.ts";
import { placeFiles } from "./publish-files.ts";
import { placeOrigins, type Root } from "./publish-origins.ts";
import { AffectedFiles } from "./retag.ts";
import { Succession } from "./succession.ts";
import type { Transaction } from "./transaction.ts";
import type { Effect } from "./verdict-ledger.ts";

export interface Differences {
  added: number;
  removed: number;
  modified: number;
  renamed: number;
}

export interface Published extends Effect, PackageState {
  originId: number;
  /** Set when it replaced a package or set of the same name: how their members differ. */
  replaced?: Differences;
  /** What the caller should hear: a verdict that stayed, a name that yielded, files that were left out. */
  notes: string[];
  /** Rows that would have condemned the empty file or a lone line end. */
  leftOut: number;
}

/** Makes a sealed draft the package or set of that name. What an earlier one of the name vouched for is taken back. */
export async function publish(transaction: Transaction, draft: Draft, wanted: Root): Promise<Published> {
  const naming = await settleName(transaction, draft, wanted);
  const { oldId, sourceKey } = naming;
  if (naming.keepOld && oldId !== undefined) {
    const state = await stateOfPackage(transaction, oldId, { findBadFiles: true });
    return { ...state, originId: oldId, newFiles: 0, verdictChanges: [], notes: [], leftOut: 0 };
  }
  const { run } = transaction;
  const { concat, lower, thenJoin } = transaction.dialect;
  const affected = await AffectedFiles.create(transaction);
  const before = oldId === undefined ? [] : await loadTree(transaction, oldId);
  const succession = await Succession.begin(transaction, wanted, naming, before);
  const root = { ...underName(wanted, naming.name), tags: succession.settleTags(draft), sourceKey };
  const leftOut = spareBlanks(draft, root);
  const replaced = oldId !== undefined && !root.amend ? await withdrawTree(transaction, oldId, affected) : undefined;

  const archives = await planArchives(transaction, draft);
  const origins = await placeOrigins(transaction, draft, root, before, archives);
  if (root.amend && before.some(({ id }) => !origins.ids.has(id))) {
    throw new KnownGoodError("CONFLICT", "the set changed while this delta was being read; import it again");
  }
  await deleteOrigins(
    transaction,
    before.filter(({ id }) => !origins.ids.has(id)),
  );
  if (origins.droppedRowGroups.length > 0) {
    await run(sql`delete from ${draft.rowTable} where row_group in ${transaction.oneOf(origins.droppedRowGroups)}`);
  }
  const rowGroups = await transaction.scratch(rowGroupColumns, "row_group");
  await transaction.insert(rowGroups, rowGroupColumns, origins.rowGroups);
  const amendment = root.amend ? await Amendment.begin(transaction, draft, rowGroups, origins, affected) : undefined;
  const gone = replaced ?? amendment?.gone;
  const files = await placeFiles(transaction, draft, rowGroups, affected);
  await amendment?.dropRepeats(files);

  const staged = sql`${draft.rowTable} s ${thenJoin} ${files} p on p.seq = s.seq`;
  const inPathOrder = sql`case when g.is_package_file = 1 then 0 else row_number() over (
    partition by g.origin_id, g.is_package_file order by ${concat(sql`s.folder`, sql`s.name`)}, s.seq) end`;
  const inListOrder = sql`${amendment?.lastPosition ?? 0} + s.seq`;
  const added = await run(sql`
    insert into ${into("members", "originId", "position", "fileId", "folder", "name", "nested", "tagSetId", "archiveId")}
    select g.origin_id, ${root.kind === "set" ? inListOrder : inPathOrder}, p.file_id, s.folder, s.name, g.nested, g.tag_set_id, g.archive_id
    from ${staged} ${thenJoin} ${rowGroups} g on g.row_group = s.row_group`);
  await run(sql`
    insert into ${into("fileNames", "name", "fileId")} select name, file_id from (
      select ${lower(sql`s.name`)} as name, p.file_id, min(p.is_new) as is_new from ${staged}
      where s.name <> '' group by ${lower(sql`s.name`)}, p.file_id
    ) named where is_new = 1
      or not exists (select 1 from file_names n where n.name = named.name and n.file_id = named.file_id)`);
  if (gone) await dropUnusedNames(transaction, gone);
  await placeArchives(transaction, origins.rootId, archives);
  // A new file got its tags as it was inserted, as if its package spoke for it.
  if (origins.muted.length > 0) {
    await affected.add(sql`select file_id as id from members where origin_id in ${transaction.oneOf(origins.muted)}`);
  }
  const old = replaced ? { gone: replaced } : amendment && { lastPosition: amendment.lastPosition };
  await succession.carryOn(draft, origins, old, affected);
  const effect = await affected.settle();
  await audit(transaction, root.by, `${root.kind}.${oldId === undefined ? "add" : "update"}`, root.name.full, {
    tags: root.tags,
    verdictChanges: effect.verdictChanges,
  });
  const differences = amendment
    ? await amendment.finish(added)
    : gone && (await countDifferences(transaction, gone, origins.rootId, root.kind));
  const findBadFiles = root.kind === "package" && affected.touchedBad;
  return {
    ...effect,
    ...(await stateOfPackage(transaction, origins.rootId, { findBadFiles })),
    originId: origins.rootId,
    replaced: differences,
    notes: [...(naming.note ? [naming.note] : []), ...succession.notes, ...(leftOut > 0 ? [blankNote(leftOut)] : [])],
    leftOut,
  };
}

/** Any system has the empty file, so no feed or folder condemns it: a set drops the row, and a package its mark. */
function spareBlanks(draft: Draft, { kind }: Root): number {
  const blanks = draft.rowGroups.filter(({ blank, tags }) => blank && tags.includes("infected"));
  for (const rowGroup of blanks) {
    rowGroup.tags = without(rowGroup.tags, ["infected"]);
    rowGroup.dropped = kind === "set";
  }
  return blanks.reduce((sum, { rows }) => sum + rows, 0);
}

function blankNote(count: number): string {
  return `left out the empty file or a lone line end ${counted(count, "time")}: any system has them, so they are not condemned`;
}

const rowGroupColumns = {
  row_group: "int",
  origin_id: "int",
  is_package_file: "int",
  nested: "int",
  tag_set_id: "int",
  file_tag_set_id: "int",
  archive_id: "int",
} as const;

/** A package's members are compared by path, a set's by file. */
async function countDifferences(
  transaction: Transaction,
  gone: SQL,
  rootId: number,
  kind: Root["kind"],
): Promise<Differences> {
  const key = kind === "set" ? sql`file_id` : sql`folder, name`;
  // A file that left one path and came to another was renamed.
  const fields = {
    added: sql<number>`coalesce(sum(came - renamed), 0)`,
    removed: sql<number>`coalesce(sum(went - renamed), 0)`,
    modified: sql<number>`coalesce(sum(modified), 0)`,
    renamed: sql<number>`coalesce(sum(renamed), 0)`,
  };
  const counts = await selectOne(
    transaction,
    fields,
    sql`from (
      select came, went, modified, case when came < went then came else went end as renamed from (
        select count(*) - count(was) as came, count(*) - count(now) as went, count(was + now) as modified from (
          select max(was) as was, max(now) as now from (
            select ${key}, file_id as was, null as now from ${gone} where position > 0
            union all select ${key}, null, file_id from members where ${inTree(rootId)} and position > 0
          ) sides group by ${key}
        ) compared where was is distinct from now group by coalesce(was, now)
      ) per_file
    ) paired`,
  );
  return counts as Differences;
}

/** Removes a top-level package or set. Undefined if it is gone already. */
export async function removeOrigin(
  transaction: Transaction,
  { id: rootId, kind, name }: Pick<Origin, "id" | "kind" | "name">,
  by: string,
): Promise<VerdictChange[] | undefined> {
  const tree = await loadTree(transaction, rootId);
  if (tree.length === 0) return undefined;
  const affected = await AffectedFiles.create(transaction);
  const gone = await withdrawTree(transaction, rootId, affected);
  await deleteOrigins(transaction, tree);
  await dropUnusedNames(transaction, gone);
  const { verdictChanges } = await affected.settle();
  await audit(transaction, by, `${kind}.remove`, name, { verdictChanges });
  return verdictChanges;
}
