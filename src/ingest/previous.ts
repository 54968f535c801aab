import { type Catalog, type Draft, type Member, maxPageSize, type Origin } from "../catalog/index.ts";
import { compareText, type Fingerprint, itemsOf, verdictOf } from "../domain/index.ts";
import type { Input } from "./assembly.ts";

/** Tells each input what the package had at its path. Both come in path order. */
export async function* withPrevious(
  inputs: AsyncIterable<Input> | Iterable<Input>,
  catalog: Catalog,
  previous: Origin,
): AsyncGenerator<Input> {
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
  const nestedPart = draft.newPart({ parent: 0, mount: "" });
  const isUnread = (path: string): boolean =>
    unread.has(path) || [...path.matchAll(/[/!]/g)].some(({ index }) => unread.has(path.slice(0, index)));
  const members = itemsOf((cursor) => catalog.listMembers(previous, { cursor, limit: maxPageSize }));
  for await (const { nested, directTags, ...member } of members) {
    const wasGood = member.verdict === "good" && verdictOf(previous.tags) === "good";
    const mayStay = !vouches || wasGood || directTags.includes("infected");
    if (mayStay && isUnread(member.path))
      await draft.add([{ ...member, part: nested ? nestedPart : 0, tags: directTags }]);
  }
}
