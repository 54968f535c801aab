import { readlinkSync, realpathSync, statSync } from "node:fs";
import { basename, sep } from "node:path";
import { itemsOf, KnownGoodError, placeResolver, quoted } from "../domain/index.ts";
import type { Answer } from "../features/lookup/index.ts";
import { type HashedFile, isOnShare, type Scanner } from "../features/scan/index.ts";
import { withoutPassword } from "../network/smb/url.ts";
import type { Member } from "../storage/catalog/index.ts";
import { compare } from "./compare.ts";
import type { CheckOptions, CheckResult, Reads } from "./types.ts";

type Lookup = Pick<Reads, "lookup" | "packages">;

/** Hashing is always local; `reads` may be a server. */
export async function* checkPaths(
  scanner: Scanner,
  reads: Lookup,
  places: string | readonly string[],
  options: CheckOptions = {},
): AsyncGenerator<CheckResult> {
  const paths = [places].flat();
  if (options.package !== undefined && options.deep)
    throw new KnownGoodError("BAD_REQUEST", "an audit compares a folder's own files, so it cannot be deep");
  if (options.password !== undefined && !options.deep)
    throw new KnownGoodError("BAD_REQUEST", "only a deep check opens archives, so a password needs --deep");
  if (options.package !== undefined) return yield* audit(scanner, reads, paths, options.package, options);
  for await (const files of scanner.hash(paths, options)) yield* await answersFor(reads, files, options.deep);
}

async function answersFor({ lookup }: Lookup, files: HashedFile[], deep = false): Promise<CheckResult[]> {
  if (files.length === 0) return [];
  const read = files.flatMap((file) => (file.error ? [] : [file]));
  const answers = await lookup(
    read.map(({ sha256, sha1, md5, size, name, path, relative }) => ({
      sha256,
      sha1,
      md5,
      size,
      // A link that was named on purpose, as `sh` for `dash`, is no disguise.
      name: relative === "" ? realName(path, name) : name,
    })),
  );
  let next = 0;
  return files.map((file) => {
    if (file.error) return { path: file.path, error: file.error };
    const { query: _, ...answer } = answers[next++] as Answer & { query: string };
    const { path, sha256, sha1, md5, size } = file;
    const result = { path, ...answer, sha256, sha1, md5, size };
    // The catalog has opened the archives that it knows to hold something bad.
    const isClosed = !deep && (file.isContainer || file.isDisk) && answer.verdict === "unknown" && !answer.badMembers;
    return isClosed ? { ...result, notOpened: true as const } : result;
  });
}

function realName(path: string, given: string): string {
  try {
    return basename(realpathSync(path));
  } catch {
    return given;
  }
}

function linkAt(path: string): string | undefined {
  try {
    return readlinkSync(path);
  } catch {
    return undefined;
  }
}

async function* audit(
  scanner: Scanner,
  reads: Lookup,
  paths: string[],
  name: string,
  options: CheckOptions,
): AsyncGenerator<CheckResult> {
  const [folder] = paths as [string];
  if (paths.length !== 1 || statSync(folder, { throwIfNoEntry: false })?.isDirectory() === false) {
    throw new KnownGoodError("BAD_REQUEST", "an audit compares one folder with one package; give exactly one folder");
  }
  const details = await reads.packages.show(name);
  if (!details) throw new KnownGoodError("NOT_FOUND", `there is no package ${quoted(name)}`);
  if (details.memberCount === 0 && details.problem) {
    throw new KnownGoodError("CONFLICT", `${quoted(name)} has no members to compare with: ${details.problem}`);
  }
  const shown = isOnShare(folder) ? withoutPassword(folder) : folder;
  const failures: CheckResult[] = [];
  const unread = new Set<string>();
  async function* found() {
    for await (const files of scanner.hash(paths, options)) {
      for (const [at, result] of (await answersFor(reads, files)).entries()) {
        const { relative } = files[at] as HashedFile;
        if (!result.error) yield { sha256: result.sha256, sha1: result.sha1, md5: result.md5, path: relative, result };
        else {
          failures.push(result);
          unread.add(relative);
        }
      }
    }
  }
  // What could not be read is an error, and is not reported as missing too.
  const isUnread = (path: string): boolean =>
    unread.has("") ||
    unread.has(path) ||
    [...path.matchAll(/\//g)].some(({ index }) => unread.has(path.slice(0, index)));
  // A package has /bin/ls where a system has /usr/bin/ls, and a link between them.
  const placeOf = placeResolver((path) => (isOnShare(folder) ? undefined : linkAt(folder + path)));
  async function* members(): AsyncGenerator<Member> {
    for await (const member of itemsOf((cursor) => reads.packages.files(name, { cursor, limit: 5000, nested: false })))
      yield { ...member, path: placeOf(`/${member.path}`).slice(1) };
  }
  for await (const { state, expected, actual } of compare(members(), found())) {
    yield* failures.splice(0);
    if (actual) yield { ...actual.result, audit: state, movedFrom: state === "moved" ? expected.path : undefined };
    else if (!isUnread(expected.path)) {
      const { path, verdict, sha256, sha1, md5, size, tags } = expected;
      const place = shown.endsWith(sep) ? shown + path : shown + sep + path;
      yield { path: place, verdict, sha256, sha1, md5, size, tags, packages: [details.name], audit: "missing" };
    }
  }
  yield* failures;
}
