import { type SQL, sql } from "drizzle-orm/sql/sql";
import {
  quoted,
  tagSetOf,
  tagsByDefault,
  tagsOfVerdict,
  verdictOf,
  warningTags,
  without,
} from "../../../domain/index.ts";
import { m, o } from "../aliases.ts";
import { columnsOf, orNull } from "../columns.ts";
import { select, selectValue, selectValues } from "../select.ts";
import type { Draft } from "./draft.ts";
import { changeMarks } from "./marks.ts";
import { forerunnerId, type Naming } from "./naming.ts";
import { idsBelow, inTree, loadTree, retagTree, type StoredOrigin } from "./origin-tree.ts";
import type { PlacedOrigins, Root } from "./publish-origins.ts";
import type { AffectedFiles } from "./retag.ts";
import type { Transaction } from "./transaction.ts";
import { replaceWithheld } from "./withheld.ts";

const w = columnsOf("withheldTags", "w");

/**
 * Rule 9, when a package or set follows an earlier one: what was condemned or withheld stays so unless a verdict is
 * given, and a `clean` that someone gave the earlier one reaches no new bytes.
 */
export class Succession {
  readonly notes: string[] = [];

  private constructor(
    private readonly transaction: Transaction,
    private readonly root: Root,
    /** The tree that is replaced. */
    private readonly before: readonly StoredOrigin[],
    /** The tags that the earlier one was left with, if they count. */
    private readonly earlier: readonly string[] | undefined,
    /** Files from which a curator struck the earlier one's `clean`. */
    private readonly struck: readonly number[],
  ) {}

  /** Before any of the earlier one is withdrawn. */
  static async begin(
    transaction: Transaction,
    root: Root,
    { sourceKey, isOtherPlace }: Naming,
    before: readonly StoredOrigin[],
  ): Promise<Succession> {
    const isUnsaid = before.length === 0 && root.kind === "package" && root.defaultVerdict && root.nameIsDefault;
    const otherId = isUnsaid && sourceKey ? await forerunnerId(transaction, root, sourceKey) : undefined;
    const tree = otherId === undefined ? before : await loadTree(transaction, otherId);
    const top = tree.find(({ parentId, curated }) => parentId === 0 && curated === 1);
    // The grants of a package that is replaced stay by themselves.
    const granted = otherId === undefined ? [] : without(top?.granted ?? [], ["clean"]);
    const earlier = top && without(tagSetOf(top.given, granted), isOtherPlace ? ["infected"] : []);
    return new Succession(transaction, root, before, earlier, await struckFiles(transaction, tree));
  }

  /** The tags that the new one is added with. It marks the draft's files if it stays a bad list or folder. */
  settleTags(draft: Draft): string[] {
    const { tags: stated, defaultVerdict, kind } = this.root;
    if (!defaultVerdict) return tagSetOf(stated);
    const tags = tagsByDefault(stated, defaultVerdict, this.earlier);
    const plain = tagSetOf(stated, tagsOfVerdict(defaultVerdict));
    const kept = without(tags, plain);
    // Beside `clean` it was given as a tag, which marks no file.
    if (kept.includes("infected") && !this.earlier?.includes("clean")) {
      const outermost = draft.rowGroups.filter(({ part }) => kind === "set" || part === 0);
      // An archive or a disk image is bad itself, which says nothing of each file in it.
      const marked = outermost.some(({ isPackageFile }) => isPackageFile) ? [] : outermost;
      for (const rowGroup of marked) rowGroup.tags = tagSetOf(rowGroup.tags, ["infected"]);
    }
    const stays = [
      ...(verdictOf(tags) === verdictOf(plain) ? [] : [verdictOf(tags)]),
      ...kept.filter((tag) => tag === "highrisk"),
    ];
    if (stays.length > 0) this.notes.push(`it stays ${stays.join(" and ")}, as it was; give a verdict to change that`);
    return tags;
  }

  /** Once the new members are in. `gone` has the old ones; a delta gives `lastPosition` instead. */
  async carryOn(
    draft: Draft,
    origins: PlacedOrigins,
    old: { gone: SQL } | { lastPosition: number } | undefined,
    affected: AffectedFiles,
  ): Promise<void> {
    await this.#keepStruck(origins.rootId, affected);
    if (!old) return;
    if ("gone" in old) await this.#keepMarks(draft, origins, old.gone, affected);
    for (const { id } of this.before.filter(({ granted }) => granted.includes("clean"))) {
      const oldOnes = this.transaction.oneOf(idsBelow(this.before, id));
      const covered =
        "gone" in old
          ? sql`file_id in (select g.file_id from ${old.gone} g where g.origin_id in ${oldOnes})`
          : sql`position <= ${old.lastPosition}`;
      const name = origins.ids.has(id) && (await narrowGrant(this.transaction, origins.rootId, id, covered, affected));
      if (name)
        this.notes.push(`the tag clean that was given to ${quoted(name)} covers only the files that it held then`);
    }
  }

  /** The file may have come to lie in another package of the tree. The root remembers it even while it is away. */
  async #keepStruck(rootId: number, affected: AffectedFiles): Promise<void> {
    const { transaction, struck } = this;
    if (struck.length === 0) return;
    const { list, thenJoin } = transaction.dialect;
    const places = await select(
      transaction,
      { fileId: sql<number>`p.file_id`, originId: sql<number>`p.origin_id`, tagSetId: orNull(w.tagSetId) },
      sql`from (
          select value as file_id, ${rootId} as origin_id from ${list("int", struck)} ids
          union select m.file_id, m.origin_id from members m ${thenJoin} origins o on o.id = m.origin_id
          where m.file_id in ${transaction.oneOf(struck)} and o.root_id = ${rootId}
        ) p left join withheld_tags w on w.file_id = p.file_id and w.origin_id = p.origin_id`,
    );
    const tagsById = await transaction.tagsById(places.map(({ tagSetId }) => tagSetId));
    const withClean = (id: number | null): string[] => tagSetOf(id === null ? [] : tagsById(id), ["clean"]);
    const idOf = await transaction.intern(places.map(({ tagSetId }) => withClean(tagSetId)));
    await replaceWithheld(
      transaction,
      places.map((place) => ({ ...place, tagSetId: idOf(withClean(place.tagSetId)) })),
    );
    await affected.add(sql`select value as id from ${list("int", struck)} ids`);
  }

  async #keepMarks(draft: Draft, { rootId, ids }: PlacedOrigins, gone: SQL, affected: AffectedFiles): Promise<void> {
    const { transaction, root } = this;
    const markIds = await selectValues(transaction, m.tagSetId, sql`from ${gone} m`, { distinct: true });
    const tagsById = await transaction.tagsById(markIds);
    const warnings = root.defaultVerdict ? warningTags : root.tags.filter((tag) => tag === "infected");
    for (const tag of ["clean", ...warnings]) {
      if (draft.rowGroups.every(({ tags }) => tags.includes(tag))) continue;
      const marks = markIds.filter((id) => tagsById(id).includes(tag));
      // A package inside that is not opened this time leaves its warnings with its file.
      const closed = this.before.filter(({ id, granted }) => !ids.has(id) && granted.includes(tag) && tag !== "clean");
      const files = [];
      if (marks.length > 0)
        files.push(sql`select file_id from ${gone} where tag_set_id in ${transaction.oneOf(marks)}`);
      if (closed.length > 0) {
        const closedIds = transaction.oneOf(closed.map(({ id }) => id));
        files.push(sql`select file_id from ${gone} where position = 0 and origin_id in ${closedIds}`);
      }
      if (tag === "infected" && this.#wasBadPackage) {
        // Its own file was bad by the package's tag. If that file is now a mere member, it needs a mark to stay so.
        const ownFile = sql`position = 0 and origin_id = ${rootId}`;
        files.push(
          sql`select file_id from ${gone} where ${ownFile} and file_id not in (select file_id from members where ${ownFile})`,
        );
      }
      if (tag === "unknown" && root.kind === "package") {
        files.push(
          sql`select g.file_id from ${gone} g where exists (select 1 from bad_members b where b.holder_id = g.file_id)`,
        );
      }
      if (files.length === 0) continue;
      const members = sql`${inTree(rootId)} and file_id in (${sql.join(files, sql` union all `)})`;
      await changeMarks(
        transaction,
        sql`${members} and ${this.#mayKeep(tag, draft, rootId)}`,
        { add: [tag] },
        affected,
      );
    }
  }

  get #wasBadPackage(): boolean {
    const top = this.before.find(({ parentId }) => parentId === 0);
    return this.root.kind === "package" && tagSetOf(top?.given ?? [], top?.granted ?? []).includes("infected");
  }

  /** A condition on members. A list's own word on a row is a verdict, and an opened archive shows what it holds. */
  #mayKeep(tag: string, draft: Draft, rootId: number): SQL {
    if (tag === "unknown") return sql`file_id not in (select a.file_id from archives a where a.root_id = ${rootId})`;
    const cleared = draft.rowGroups.flatMap(({ cleared }, number) => (cleared ? [number] : []));
    if (tag !== "infected" || cleared.length === 0) return sql`1 = 1`;
    return sql`position not in (select seq from ${draft.rowTable} where row_group in ${this.transaction.oneOf(cleared)})`;
  }
}

async function struckFiles(transaction: Transaction, tree: readonly StoredOrigin[]): Promise<number[]> {
  if (tree.length === 0) return [];
  const rows = await select(
    transaction,
    { fileId: w.fileId, tagSetId: w.tagSetId },
    sql`from withheld_tags w where origin_id in ${transaction.oneOf(tree.map(({ id }) => id))}`,
  );
  const tagsById = await transaction.tagsById(rows.map(({ tagSetId }) => tagSetId));
  return [...new Set(rows.flatMap(({ fileId, tagSetId }) => (tagsById(tagSetId).includes("clean") ? [fileId] : [])))];
}

/**
 * If a package that was granted `clean` has members which are not `covered`, the grant becomes a mark on those that
 * are. Gives the package's name if so.
 */
export async function narrowGrant(
  transaction: Transaction,
  rootId: number,
  packageId: number,
  covered: SQL,
  affected: AffectedFiles,
): Promise<string | undefined> {
  const below = sql`origin_id in ${transaction.oneOf(idsBelow(await loadTree(transaction, rootId), packageId))}`;
  const name = await selectValue(
    transaction,
    o.name,
    sql`from origins o where o.id = ${packageId} and exists (select 1 from members where ${below} and not (${covered}))`,
  );
  if (name === undefined) return undefined;
  await changeMarks(transaction, sql`${below} and ${covered}`, { add: ["clean"] }, affected);
  await transaction.run(sql`delete from package_tags where package_id = ${packageId} and tag = 'clean'`);
  await retagTree(transaction, await loadTree(transaction, rootId), affected);
  return name;
}
