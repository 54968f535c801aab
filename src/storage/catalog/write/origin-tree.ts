import { type SQL, sql } from "drizzle-orm/sql/sql";
import { passedToMembers, tagSetOf } from "../../../domain/index.ts";
import { f, o } from "../aliases.ts";
import { dropEntries } from "../entries.ts";
import { hexOf, perDialect, select } from "../select.ts";
import type { TagReader } from "./derive.ts";
import { dropEmptyGroups } from "./groups.ts";
import type { AffectedFiles } from "./retag.ts";
import type { Transaction } from "./transaction.ts";

/** A package or set as the catalog has it, with the tags that jobs and persons gave it. */
export interface StoredOrigin {
  id: number;
  parentId: number;
  mount: string;
  nameKey: string;
  familyId: number | null;
  given: string[];
  granted: string[];
  tagSetId: number;
  passedTagSetId: number;
  curated: number;
  kind: string;
  muted: boolean;
  /** Of its package file. */
  sha256?: string;
  firstSeen: number;
  lastRequested: number | null;
}

const treeFields = perDialect((dialect) => ({
  id: o.id,
  parentId: o.parentId,
  mount: o.mount,
  nameKey: o.nameKey,
  familyId: o.familyId,
  givenTagSetId: o.givenTagSetId,
  granted: dialect.joinedDistinct(sql`t.tag`, sql`package_tags t where t.package_id = o.id`) as SQL<string | null>,
  tagSetId: o.tagSetId,
  passedTagSetId: o.passedTagSetId,
  curated: o.curated,
  kind: o.kind,
  muted: o.muted,
  sha256: sql<string | null>`(select ${hexOf(dialect, f.sha256)} from members m join files f on f.id = m.file_id
    where m.origin_id = o.id and m.position = 0)`,
  firstSeen: o.firstSeen,
  lastRequested: o.lastRequested,
}));

/** A top-level package or set and the packages inside it. */
export function loadTree(transaction: Transaction, rootId: number): Promise<StoredOrigin[]> {
  return loadTrees(transaction, sql`= ${rootId}`);
}

/** `roots` is a condition on their root's id. */
export async function loadTrees(transaction: TagReader, roots: SQL): Promise<StoredOrigin[]> {
  const rows = await select(transaction, treeFields(transaction.dialect), sql`from origins o where o.root_id ${roots}`);
  const tagsById = await transaction.tagsById(rows.map(({ givenTagSetId }) => givenTagSetId));
  return rows.map((row) => ({
    id: row.id,
    parentId: row.parentId,
    mount: row.mount,
    nameKey: row.nameKey,
    familyId: row.familyId,
    given: tagsById(row.givenTagSetId),
    granted: row.granted?.split(",") ?? [],
    tagSetId: row.tagSetId,
    passedTagSetId: row.passedTagSetId,
    curated: row.curated,
    kind: row.kind,
    muted: row.muted === 1,
    sha256: row.sha256 ?? undefined,
    firstSeen: row.firstSeen,
    lastRequested: row.lastRequested,
  }));
}

type TreeNode = Pick<StoredOrigin, "id" | "parentId" | "kind" | "given" | "granted">;

/** The origins that pass the test, and all that came inside them. */
function withAllBelow(tree: readonly TreeNode[], test: (origin: TreeNode) => boolean): Set<number> {
  const children = Map.groupBy(tree, ({ parentId }) => parentId);
  const ids = new Set(tree.filter(test).map(({ id }) => id));
  for (const id of ids) for (const child of children.get(id) ?? []) ids.add(child.id);
  return ids;
}

export function idsBelow(tree: readonly TreeNode[], topId: number): number[] {
  return [...withAllBelow(tree, ({ id }) => id === topId)];
}

/** The packages that speak for none of their files: those tagged `infected`, and those inside them. */
export function mutedInTree(tree: readonly TreeNode[]): Set<number> {
  return withAllBelow(
    tree,
    ({ kind, given, granted }) => kind === "package" && [...given, ...granted].includes("infected"),
  );
}

/** Stores what the tree's `given` and `granted` tags now make of each origin. Those in `edited` have new given tags. */
export async function retagTree(
  transaction: Transaction,
  tree: readonly StoredOrigin[],
  affected: AffectedFiles,
  edited: readonly number[] = [],
): Promise<void> {
  const tagsOf = tagsInTree(tree);
  const muted = mutedInTree(tree);
  const setsOf = ({ id, given }: StoredOrigin): string[][] => [given, tagsOf(id), passedToMembers(tagsOf(id))];
  const idOf = await transaction.intern(tree.flatMap(setsOf));
  const changed = tree.filter(
    (origin) =>
      edited.includes(origin.id) ||
      idOf(tagsOf(origin.id)) !== origin.tagSetId ||
      muted.has(origin.id) !== origin.muted,
  );
  const rows = changed.map((origin) => [origin.id, ...setsOf(origin).map(idOf), muted.has(origin.id) ? 1 : null]);
  const columns = { id: "int", given: "int", own: "int", passed: "int", muted: "int" } as const;
  await transaction.run(sql`
    update origins set given_tag_set_id = r.given, tag_set_id = r.own, passed_tag_set_id = r.passed, muted = r.muted
    from ${transaction.dialect.rows(columns, rows)} r where origins.id = r.id`);
  const ids = changed.map(({ id }) => id);
  await affected.add(sql`select file_id as id from members where origin_id in ${transaction.oneOf(ids)}`);
  await transaction.logIds("origins", ids);
}

/** Gives the tags of any origin in the tree: its own, and what its parent passes on. */
export function tagsInTree(tree: readonly TreeNode[]): (id: number) => string[] {
  const origins = new Map(tree.map((origin) => [origin.id, origin]));
  const known = new Map<number, string[]>();
  const tagsOf = (id: number): string[] => {
    const origin = origins.get(id);
    if (!origin) return [];
    const tags = known.get(id) ?? tagSetOf(origin.given, origin.granted, passedToMembers(tagsOf(origin.parentId)));
    known.set(id, tags);
    return tags;
  };
  return tagsOf;
}

/** A condition on members. */
export function inTree(rootId: number): SQL {
  return sql`origin_id in (select id from origins where root_id = ${rootId})`;
}

/**
 * Deletes the members that `condition` picks, and returns a copy of them in a scratch table.
 * Call `dropUnusedNames` with it once any new members are in.
 */
export async function withdrawMembers(transaction: Transaction, condition: SQL, affected: AffectedFiles): Promise<SQL> {
  const gone = await transaction.scratch(
    { origin_id: "int", position: "int", file_id: "int", folder: "text", name: "text", tag_set_id: "int" },
    "origin_id, position",
  );
  await transaction.run(sql`
    insert into ${gone} (origin_id, position, file_id, folder, name, tag_set_id)
    select origin_id, position, file_id, folder, name, tag_set_id from members where ${condition}`);
  await transaction.run(sql`delete from members where ${condition}`);
  await affected.add(sql`select file_id as id from ${gone}`);
  return gone;
}

/** Withdraws all the members of a top-level package or set, and forgets the archives that they came from. */
export async function withdrawTree(transaction: Transaction, rootId: number, affected: AffectedFiles): Promise<SQL> {
  await transaction.run(sql`delete from archives where root_id = ${rootId}`);
  return withdrawMembers(transaction, inTree(rootId), affected);
}

export async function dropUnusedNames(transaction: Transaction, gone: SQL): Promise<void> {
  const { lower } = transaction.dialect;
  const unused = await transaction.scratch({ name: "text", file_id: "int" }, "name, file_id");
  await transaction.run(sql`
    insert into ${unused} (name, file_id) select ${lower(sql`g.name`)}, g.file_id from ${gone} g
    where g.name <> '' and not exists (select 1 from members m where m.file_id = g.file_id and ${lower(sql`m.name`)} = ${lower(sql`g.name`)})
    group by ${lower(sql`g.name`)}, g.file_id`);
  const isUnused = transaction.dialect.pairIn(sql`file_names`, ["name", "file_id"], unused);
  await transaction.run(sql`delete from file_names where ${isUnused}`);
}

/** Deletes origins whose members are already withdrawn, with all that hangs on them. */
export async function deleteOrigins(transaction: Transaction, origins: readonly StoredOrigin[]): Promise<void> {
  if (origins.length === 0) return;
  const ids = origins.map(({ id }) => id);
  const these = transaction.oneOf(ids);
  await transaction.run(sql`delete from withheld_tags where origin_id in ${these}`);
  await transaction.run(sql`delete from package_tags where package_id in ${these}`);
  await transaction.run(sql`delete from metadata where subject = 'origin' and subject_id in ${these}`);
  await dropEntries(transaction, ids);
  await transaction.run(sql`delete from origins where id in ${these}`);
  await dropEmptyGroups(transaction, transaction.oneOf(origins.flatMap(({ familyId }) => familyId ?? [])));
  await transaction.logIds("origins", ids);
}
