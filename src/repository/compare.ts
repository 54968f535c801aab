import { compareText, type Digests, itemsOf, matchedBy } from "../domain/index.ts";
import type { PackageChange, Reads } from "./types.ts";

export interface AtPath extends Digests {
  path: string;
}

export type Comparison<Expected, Actual> =
  | { state: "matched" | "modified" | "moved"; expected: Expected; actual: Actual }
  | { state: "extra"; expected?: undefined; actual: Actual }
  | { state: "missing"; expected: Expected; actual?: undefined };

/**
 * Pairs two lists of files by path, and what is left over by content. Any order is right, but lists that are both in
 * path order need memory only for their differences.
 */
export async function* compare<Expected extends AtPath, Actual extends AtPath>(
  expectedFiles: AsyncIterable<Expected>,
  actualFiles: AsyncIterable<Actual>,
): AsyncGenerator<Comparison<Expected, Actual>> {
  const upcoming = expectedFiles[Symbol.asyncIterator]();
  // An archive may hold one path twice.
  const open = new Map<string, Expected[]>();
  let next: Expected | undefined = (await upcoming.next()).value;
  async function readUpTo(path?: string): Promise<void> {
    for (; next && (path === undefined || compareText(next.path, path) <= 0); next = (await upcoming.next()).value) {
      open.set(next.path, [...(open.get(next.path) ?? []), next]);
    }
  }
  function byPath(actual: Actual): Comparison<Expected, Actual> | undefined {
    const candidates = open.get(actual.path);
    if (!candidates) return undefined;
    open.delete(actual.path);
    const same = candidates.find((expected) => matchedBy(expected, actual));
    return { state: same ? "matched" : "modified", expected: same ?? (candidates.at(-1) as Expected), actual };
  }

  const unpaired: Actual[] = [];
  let last: { path: string; candidates: Expected[] } | undefined;
  for await (const actual of actualFiles) {
    await readUpTo(actual.path);
    if (last?.path === actual.path) open.set(last.path, last.candidates);
    const candidates = open.get(actual.path);
    last = candidates && { path: actual.path, candidates };
    const paired = byPath(actual);
    if (paired) yield paired;
    else unpaired.push(actual);
  }
  await readUpTo();
  const strays: Actual[] = [];
  for (const actual of unpaired) {
    const paired = byPath(actual);
    if (paired) yield paired;
    else strays.push(actual);
  }
  const missing = new Set([...open.values()].map((candidates) => candidates.at(-1) as Expected));
  const byDigest = Map.groupBy([...missing].reverse(), ({ sha256, sha1, md5 }) => sha256 ?? sha1 ?? md5);
  for (const actual of strays) {
    const sameContent = [actual.sha256, actual.sha1, actual.md5].map((hex) => byDigest.get(hex));
    const expected = sameContent.find((some) => some?.length && matchedBy(some.at(-1) as Expected, actual))?.pop();
    if (expected) missing.delete(expected);
    yield expected ? { state: "moved", expected, actual } : { state: "extra", actual };
  }
  for (const expected of missing) yield { state: "missing", expected };
}

const changeOf = { modified: "modified", moved: "renamed", extra: "added", missing: "removed" } as const;

export async function* diffPackages(
  files: Reads["packages"]["files"],
  before: string,
  after: string,
): AsyncGenerator<PackageChange> {
  const membersOf = (name: string) => itemsOf((cursor) => files(name, { cursor, limit: 5000 }));
  const digestsOf = (file?: Digests): Digests | undefined =>
    file && { sha256: file.sha256, sha1: file.sha1, md5: file.md5 };
  for await (const { state, expected, actual } of compare(membersOf(before), membersOf(after))) {
    if (state === "matched") continue;
    const from = state === "moved" ? expected.path : undefined;
    yield {
      change: changeOf[state],
      path: (actual ?? expected).path,
      from,
      before: digestsOf(expected),
      after: digestsOf(actual),
    };
  }
}
