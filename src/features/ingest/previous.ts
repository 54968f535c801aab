import {
  compareText,
  enclosingPaths,
  type Fingerprint,
  itemsOf,
  nameKey,
  type PackageName,
  verdictOf,
} from "../../domain/index.ts";
import { type Catalog, type Draft, type Member, maxPageSize, type Origin } from "../../storage/catalog/index.ts";
import type { Input, Inputs } from "./assembly.ts";

export async function previousPackage(catalog: Catalog, name: PackageName | undefined): Promise<Origin | undefined> {
  const namesake = name && (await catalog.originNamed("package", name.full));
  return namesake?.parentId === 0 && nameKey(namesake.name) === nameKey(name?.full ?? "") ? namesake : undefined;
}

/** Tells each input what the package had at its path. Both come in path order. */
export async function* withPrevious(inputs: Inputs, catalog: Catalog, previous: Origin): AsyncGenerator<Input> {
  const members = itemsOf((cursor) => catalog.listMembers(previous, { cursor, limit: 5000, nested: false }));
  let member: Member | undefined = (await members.next()).value;
  for await (const input of inputs) {
    const path = input.error ? input.relative : input.relative || input.name;
    while (member && compareText(member.path, path) < 0) member = (await members.next()).value;
    const { sha256, sha1, md5, size } = member ?? {};
    // Only a file that was read here has a media type. Other digests are someone's claim, and must not be passed on.
    const isSound = member?.path === path && member.mediaType && !input.error;
    yield isSound ? { ...input, previous: { sha256, sha1, md5, size } as Fingerprint } : input;
  }
}

/**
 * A path that cannot be read this time keeps the members that the package had at or below it. If the package now
 * `vouches` for its members, those are left out that would become `good` unseen.
 */
export async function carryOver(
  catalog: Catalog,
  previous: Origin,
  unread: ReadonlySet<string>,
  draft: Draft,
  vouches: boolean,
): Promise<void> {
  const carried = new Map<string, { sha256?: string; part: number; opened?: number }>();
  /** The part for the archive that a nested member lies in. */
  function partAround(path: string): number {
    const mount = enclosingPaths(path).find((outer) => carried.has(outer)) ?? "";
    const archive = carried.get(mount) ?? { part: 0 };
    archive.opened ??= draft.newPart({ parent: archive.part, mount, sha256: archive.sha256 });
    carried.set(mount, archive);
    return archive.opened;
  }
  const isUnread = (path: string): boolean =>
    unread.has(path) || [...path.matchAll(/[/!]/g)].some(({ index }) => unread.has(path.slice(0, index)));
  const members = itemsOf((cursor) => catalog.listMembers(previous, { cursor, limit: maxPageSize }));
  for await (const { nested, directTags, ...member } of members) {
    if (!isUnread(member.path)) continue;
    const wasVouched = verdictOf(previous.tags) === "good" && ["good", "bad"].includes(member.verdict);
    if (vouches && !wasVouched && !directTags.includes("infected")) continue;
    const part = nested ? partAround(member.path) : 0;
    carried.set(member.path, { sha256: member.sha256, part });
    await draft.add([{ ...member, part, tags: directTags }]);
  }
}
