import { sql } from "drizzle-orm/sql/sql";
import { type GivenVerdict, nameKey, passedToMembers, tagSetOf } from "../../../domain/index.ts";
import { writeMetadata } from "../metadata.ts";
import type { PlannedArchives } from "./archives.ts";
import type { Description, Draft, Part } from "./draft.ts";
import { ensureFamilies } from "./groups.ts";
import { mutedInTree, type StoredOrigin, tagsInTree } from "./origin-tree.ts";
import { type Planned, planOrigins } from "./plan-origins.ts";
import type { Transaction } from "./transaction.ts";

export interface Root extends Description {
  kind: "package" | "set";
  /** The caller, for the audit log. */
  by: string;
  /** Whether the caller may vouch for files. */
  curated: boolean;
  problem?: string;
  /** Adds to the members that it has, instead of replacing them. The draft must describe all its parts again. */
  amend?: boolean;
  /** The URI that it came from. */
  source?: string;
  /** The caller gave it no name. */
  nameIsDefault?: boolean;
  /** Set when the caller gave no verdict, so that `tags` have none: what it is unless it was judged before. */
  defaultVerdict?: GivenVerdict;
  /** False refuses to replace one that has its name. */
  replace?: boolean;
}

/** Where the staged rows of one group go. */
export type PlacedRowGroup = [
  rowGroup: number,
  originId: number,
  isPackageFile: number,
  nested: number,
  memberTagSetId: number,
  fileTagSetId: number,
  archiveId: number | null,
];

export interface PlacedOrigins {
  rootId: number;
  ids: Set<number>;
  rowGroups: PlacedRowGroup[];
  droppedRowGroups: number[];
  /** Origins whose tags are not what they were. */
  retagged: number[];
  muted: number[];
}

/** Writes the root and the packages inside it. Those that were there before keep their ids and curators' tags. */
export async function placeOrigins(
  transaction: Transaction,
  draft: Draft,
  root: Root & { sourceKey: string | null },
  before: readonly StoredOrigin[],
  archives: PlannedArchives,
): Promise<PlacedOrigins> {
  const owners = await planOrigins(transaction, draft.parts, root, before);
  const planned = [...new Set(owners)].filter((origin) => origin !== undefined);
  const byId = new Map(planned.map((origin) => [origin.id, origin]));
  const tagsOf = tagsInTree(planned);
  const muted = mutedInTree(planned);

  const kept = draft.rowGroups.flatMap((rowGroup, number) => {
    const owner = owners[rowGroup.part];
    const { parent, direct, description } = draft.parts[rowGroup.part] as Part;
    const isOwnPart = direct || description !== undefined;
    if (!owner || rowGroup.dropped) return [];
    for (
      let origin: Planned | undefined = owner;
      origin && !rowGroup.isPackageFile;
      origin = byId.get(origin.parentId)
    ) {
      origin.memberCount += rowGroup.rows;
    }
    const shared = rowGroup.isPackageFile ? tagsOf(owner.id) : passedToMembers(tagsOf(owner.id));
    const around = rowGroup.isPackageFile
      ? rowGroup.part > 0 && archives.ofPart[parent]
      : archives.ofPart[rowGroup.part];
    return [
      { ...rowGroup, number, owner, isOwnPart, archiveId: around || null, fileTags: tagSetOf(shared, rowGroup.tags) },
    ];
  });
  const idOf = await transaction.intern([
    ...planned.flatMap(({ id, given }) => [given, tagsOf(id), passedToMembers(tagsOf(id))]),
    ...kept.flatMap(({ tags, fileTags }) => [tags, fileTags]),
  ]);

  const rootId = owners[0]?.id as number;
  const packages = planned.filter(({ id }) => id !== rootId || root.kind === "package");
  const familyOf = await ensureFamilies(
    transaction,
    packages.map(({ description }) => description),
  );
  const ids = [...byId.keys()];
  await transaction.run(sql`delete from origins where id in ${transaction.oneOf(ids)}`);
  await transaction.insert(
    sql`origins`,
    originColumns,
    planned.map(({ id, parentId, kind, mount, description, given, before: old, memberCount }) => {
      const { name, displayName, claim } = description;
      const former = claim?.former?.[0];
      return [
        id,
        kind,
        name.full,
        nameKey(name.full),
        displayName,
        kind === "package" ? familyOf(description) : null,
        parentId,
        rootId,
        mount,
        idOf(given),
        idOf(tagsOf(id)),
        idOf(passedToMembers(tagsOf(id))),
        memberCount,
        root.curated ? 1 : (old?.curated ?? 0),
        id === rootId ? root.problem : null,
        old?.firstSeen ?? transaction.now,
        transaction.now,
        old?.lastRequested,
        muted.has(id) ? 1 : null,
        ...(id === rootId ? [root.by, root.sourceKey] : [null, null]),
        former && former.full !== name.full ? nameKey(former.full) : null,
      ];
    }),
  );
  await writeMetadata(
    transaction,
    "origin",
    planned.map(({ id, description }) => [id, description.metadata ?? {}]),
  );
  await transaction.logIds("origins", ids);
  return {
    rootId,
    ids: new Set(ids),
    retagged: planned.flatMap(({ id, before: old }) => (old && old.tagSetId !== idOf(tagsOf(id)) ? [id] : [])),
    muted: [...muted],
    droppedRowGroups: draft.rowGroups.flatMap(({ part, dropped }, number) =>
      owners[part] && !dropped ? [] : [number],
    ),
    rowGroups: kept.map(({ number, owner, isPackageFile, isOwnPart, tags, fileTags, archiveId }) => [
      number,
      owner.id,
      Number(isPackageFile),
      Number(!isOwnPart && root.kind === "package"),
      idOf(tags),
      idOf(fileTags),
      archiveId,
    ]),
  };
}

// biome-ignore format: in the order and grouping of the rows above
const originColumns = {
  id: "int", kind: "text", name: "text", name_key: "text", display_name: "text", family_id: "int",
  parent_id: "int", root_id: "int", mount: "text", given_tag_set_id: "int", tag_set_id: "int", passed_tag_set_id: "int", member_count: "int",
  curated: "int", problem: "text",
  first_seen: "int", last_processed: "int", last_requested: "int",
  muted: "int", owner: "text", source_key: "text",
  former_name_key: "text",
} as const;
