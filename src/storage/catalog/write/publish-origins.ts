import { sql } from "drizzle-orm/sql/sql";
import { type GivenVerdict, nameKey, namesOfRemarks, passedToMembers, tagSetOf } from "../../../domain/index.ts";
import { dropEntries, insertEntries } from "../entries.ts";
import { layoutOf } from "../insert.ts";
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

const noRemarks = Object.fromEntries(namesOfRemarks.map((name) => [name, null]));

const originLayout = layoutOf("origins", {
  id: "int",
  kind: "text",
  name: "text",
  nameKey: "text",
  displayName: "text",
  familyId: "int",
  parentId: "int",
  rootId: "int",
  mount: "text",
  givenTagSetId: "int",
  tagSetId: "int",
  passedTagSetId: "int",
  memberCount: "int",
  curated: "int",
  problem: "text",
  firstSeen: "int",
  lastProcessed: "int",
  lastRequested: "int",
  muted: "int",
  owner: "text",
  sourceKey: "text",
  formerNameKey: "text",
});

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
  await transaction.insertAll(
    originLayout,
    planned.map(({ id, parentId, kind, mount, description, given, before: old, memberCount }) => {
      const { name, displayName, claim } = description;
      const former = claim?.former?.[0];
      const isRoot = id === rootId;
      return {
        id,
        kind,
        name: name.full,
        nameKey: nameKey(name.full),
        displayName: displayName ?? null,
        familyId: kind === "package" ? familyOf(description) : null,
        parentId,
        rootId,
        mount,
        givenTagSetId: idOf(given),
        tagSetId: idOf(tagsOf(id)),
        passedTagSetId: idOf(passedToMembers(tagsOf(id))),
        memberCount,
        curated: root.curated ? 1 : (old?.curated ?? 0),
        problem: isRoot ? (root.problem ?? null) : null,
        firstSeen: old?.firstSeen ?? transaction.now,
        lastProcessed: transaction.now,
        lastRequested: old?.lastRequested ?? null,
        muted: muted.has(id) ? 1 : null,
        owner: isRoot ? root.by : null,
        sourceKey: isRoot ? root.sourceKey : null,
        formerNameKey: former && former.full !== name.full ? nameKey(former.full) : null,
      };
    }),
  );
  await writeMetadata(
    transaction,
    "origin",
    planned.map(({ id, description, before: old }) => [
      id,
      { ...(old && root.kind === "package" && noRemarks), ...description.metadata },
    ]),
  );
  if (before.length > 0) await dropEntries(transaction, ids);
  const described = draft.parts.flatMap(({ entries }, part) => {
    const originId = owners[part]?.id;
    return entries && originId ? entries.all().then((pages) => ({ originId, pages })) : [];
  });
  await insertEntries(transaction, await Promise.all(described));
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
