import { sql } from "drizzle-orm/sql/sql";
import { nameKey, type PackageName, passedToMembers, tagSetOf } from "../../domain/index.ts";
import { writeMetadata } from "../metadata.ts";
import type { Description, Draft, Part } from "./draft.ts";
import { ensureFamilies } from "./groups.ts";
import { type StoredOrigin, tagsInTree } from "./origin-tree.ts";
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
  /** Set when the name is only what the package file says of itself: that file, and the name to use if it must yield. */
  claim?: { sha256: string; otherwise: PackageName };
}

/** Where the staged rows of one gift go. */
export type PlacedGift = [
  gift: number,
  originId: number,
  isPackageFile: number,
  nested: number,
  memberTagSetId: number,
  fileTagSetId: number,
];

export interface PlacedOrigins {
  rootId: number;
  ids: Set<number>;
  gifts: PlacedGift[];
  droppedGifts: number[];
  /** Origins whose tags are not what they were. */
  retagged: number[];
}

interface Planned {
  id: number;
  parentId: number;
  mount: string;
  description: Description;
  given: string[];
  granted: string[];
  before?: StoredOrigin;
  memberCount: number;
}

/** Writes the root and the packages inside it. Those that were there before keep their ids and curators' tags. */
export async function placeOrigins(
  transaction: Transaction,
  draft: Draft,
  root: Root,
  before: readonly StoredOrigin[],
): Promise<PlacedOrigins> {
  const owners = await planOrigins(transaction, draft.parts, root, before);
  const planned = [...new Set(owners)].filter((origin) => origin !== undefined);
  const byId = new Map(planned.map((origin) => [origin.id, origin]));
  const tagsOf = tagsInTree(planned);

  const kept = draft.gifts.flatMap((gift, number) => {
    const owner = owners[gift.part];
    const { direct, description } = draft.parts[gift.part] as Part;
    const isOwnPart = direct || description !== undefined;
    if (!owner) return [];
    for (let origin: Planned | undefined = owner; origin && !gift.isPackageFile; origin = byId.get(origin.parentId)) {
      origin.memberCount += gift.rows;
    }
    const shared = gift.isPackageFile ? tagsOf(owner.id) : passedToMembers(tagsOf(owner.id));
    return [{ ...gift, number, owner, isOwnPart, fileTags: tagSetOf(shared, gift.tags) }];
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
    planned.map(({ id, parentId, mount, description, given, before: old, memberCount }) => {
      const kind = id === rootId ? root.kind : "package";
      const { name, displayName } = description;
      return [
        ...[id, kind, name.full, nameKey(name.full), displayName, kind === "package" ? familyOf(description) : null],
        ...[parentId, rootId, mount, idOf(given), idOf(tagsOf(id)), idOf(passedToMembers(tagsOf(id))), memberCount],
        ...[root.curated ? 1 : (old?.curated ?? 0), id === rootId ? root.problem : null],
        ...[old?.firstSeen ?? transaction.now, transaction.now, old?.lastRequested],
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
    droppedGifts: draft.gifts.flatMap(({ part }, number) => (owners[part] ? [] : [number])),
    gifts: kept.map(({ number, owner, isPackageFile, isOwnPart, tags, fileTags }) => [
      number,
      owner.id,
      Number(isPackageFile),
      Number(!isOwnPart && root.kind === "package"),
      idOf(tags),
      idOf(fileTags),
    ]),
  };
}

// biome-ignore format: in the order and grouping of the rows above
const originColumns = {
  id: "int", kind: "text", name: "text", name_key: "text", display_name: "text", family_id: "int",
  parent_id: "int", root_id: "int", mount: "text", given_tag_set_id: "int", tag_set_id: "int", passed_tag_set_id: "int", member_count: "int",
  curated: "int", problem: "text",
  first_seen: "int", last_processed: "int", last_requested: "int",
} as const;

/** For each part, the origin that its members belong to, or undefined if it was dropped. */
async function planOrigins(
  transaction: Transaction,
  parts: readonly Part[],
  root: Root,
  before: readonly StoredOrigin[],
): Promise<(Planned | undefined)[]> {
  const unclaimed = new Map(before.map((origin) => [`${origin.mount}\0${origin.nameKey}`, origin]));
  const firstId = (await transaction.state("origin")) + 1;
  let nextId = firstId;
  const owners: (Planned | undefined)[] = [];
  for (const [number, { parent, mount, dropped, description = number === 0 ? root : undefined }] of parts.entries()) {
    const outer = owners[parent];
    if (dropped || (number > 0 && !outer)) owners.push(undefined);
    else if (!description) owners.push(outer);
    else {
      const key = `${mount}\0${nameKey(description.name.full)}`;
      const old = unclaimed.get(key);
      unclaimed.delete(key);
      owners.push({
        ...{ id: old?.id ?? nextId++, parentId: outer?.id ?? 0, mount, description, before: old, memberCount: 0 },
        given: tagSetOf(description.tags),
        granted: old?.granted ?? [],
      });
    }
  }
  await transaction.takeIds("origin", nextId - firstId);
  return owners;
}
