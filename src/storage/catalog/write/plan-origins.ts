import { compareText, nameKey, type PackageName, tagSetOf } from "../../../domain/index.ts";
import type { Description, Part } from "./draft.ts";
import { claimedNames } from "./naming.ts";
import type { StoredOrigin } from "./origin-tree.ts";
import type { Root } from "./publish-origins.ts";
import type { Transaction } from "./transaction.ts";

export interface Planned {
  id: number;
  parentId: number;
  kind: Root["kind"];
  mount: string;
  description: Description;
  given: string[];
  granted: string[];
  before?: StoredOrigin;
  memberCount: number;
}

/** For each part, the origin that its members belong to, or undefined if it was dropped. */
export async function planOrigins(
  transaction: Transaction,
  parts: readonly Part[],
  root: Root,
  before: readonly StoredOrigin[],
): Promise<(Planned | undefined)[]> {
  const descriptions = describeApart(parts, root);
  const predecessors = findPredecessors(parts, descriptions, before);
  const firstId = (await transaction.state("origin")) + 1;
  let nextId = firstId;
  const owners: (Planned | undefined)[] = [];
  for (const [number, { parent, mount, dropped }] of parts.entries()) {
    const outer = owners[parent];
    const description = descriptions.get(number);
    if (dropped || (number > 0 && !outer)) owners.push(undefined);
    else if (!description) owners.push(outer);
    else {
      const old = predecessors.get(number);
      owners.push({
        id: old?.id ?? nextId++,
        parentId: outer?.id ?? 0,
        kind: number === 0 ? root.kind : "package",
        mount,
        description,
        before: old,
        memberCount: 0,
        given: tagSetOf(description.tags),
        granted: old?.granted ?? [],
      });
    }
  }
  await transaction.takeIds("origin", nextId - firstId);
  return owners;
}

/** The description of each part that has one. Of different files that claim one name, the first by path gets it. */
function describeApart(parts: readonly Part[], root: Root): Map<number, Description> {
  const described = [...parts.entries()].filter(([number, { description }]) => number > 0 && description);
  const descriptions = new Map<number, Description>([[0, root]]);
  const bytesNamed = new Map<string, string>();
  for (const [number, part] of described.sort(([, left], [, right]) => compareText(left.mount, right.mount))) {
    const description = part.description as Description;
    const { claim } = description;
    if (!claim) {
      descriptions.set(number, description);
      continue;
    }
    const isFree = ({ full }: PackageName): boolean => (bytesNamed.get(nameKey(full)) ?? claim.sha256) === claim.sha256;
    const name = [description.name, ...claimedNames(claim)].find(isFree) ?? claim.otherwise;
    bytesNamed.set(nameKey(name.full), claim.sha256);
    descriptions.set(number, underName(description, name));
  }
  return descriptions;
}

/** A package that had to yield its name would also share its package URL with other bytes. */
export function underName<Described extends Description>(description: Described, name: PackageName): Described {
  const { claim, metadata } = description;
  const purl = metadata?.purl;
  const hasYielded = claim && claimedNames(claim).some(({ full }) => full === name.full);
  if (!hasYielded || typeof purl !== "string") return { ...description, name };
  const [base, qualifiers] = purl.split("?");
  const query = [...(qualifiers?.split("&") ?? []), `checksum=sha256:${claim.sha256}`].sort().join("&");
  return { ...description, name, metadata: { ...metadata, purl: `${base}?${query}` } };
}

/** What each part was last time: the same bytes wherever they lay, or else what had its place and name. */
function findPredecessors(
  parts: readonly Part[],
  descriptions: ReadonlyMap<number, Description>,
  before: readonly StoredOrigin[],
): Map<number, StoredOrigin> {
  const found = new Map<number, StoredOrigin>();
  for (const origin of before) if (origin.parentId === 0) found.set(0, origin);
  const unclaimed = new Set(before.filter(({ parentId }) => parentId !== 0));
  const keys: ((origin: Pick<StoredOrigin, "mount" | "nameKey" | "sha256">) => string | undefined)[] = [
    ({ mount, sha256 }) => sha256 && `${mount}\0${sha256}`,
    ({ sha256 }) => sha256,
    ({ mount, nameKey }) => `${mount}\0${nameKey}`,
  ];
  for (const keyOf of keys) {
    const candidates = Map.groupBy(unclaimed, keyOf);
    for (const [number, { name }] of descriptions) {
      const { mount, sha256 } = parts[number] as Part;
      const key = found.has(number) ? undefined : keyOf({ mount, sha256, nameKey: nameKey(name.full) });
      const old = key === undefined ? undefined : candidates.get(key)?.shift();
      if (!old) continue;
      unclaimed.delete(old);
      found.set(number, old);
    }
  }
  return found;
}
