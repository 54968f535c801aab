import { existsSync } from "node:fs";
import {
  counted,
  hasCode,
  KnownGoodError,
  lastSegment,
  type Metadata,
  parseDigest,
  throwIfInterrupted,
  toFailure,
  tryParseDigest,
} from "../../domain/index.ts";
import { spool } from "../../runtime/scratch/index.ts";
import type { Answer, LookupAnswer, Sighting } from "../lookup/index.ts";
import { type Location, Progress, walk } from "../scan/index.ts";
import { type Comparing, nearestKnown } from "./nearest-known.ts";
import { FactReaders, type ReaderSettings } from "./readers.ts";
import { rootsAt } from "./roots.ts";
import { checkedOptions } from "./similar.ts";
import type { Inspecting, Inspection, InspectOptions, InspectResult, SimilarOptions } from "./types.ts";
import type { FileFacts } from "./worker.ts";

interface Recorded {
  stored: boolean;
  mediaType?: string;
  metadata: Metadata;
  origins: { path?: string }[];
}

/** What an inspection asks of a repository, which may be a server. */
export type InspectView = Comparing["catalog"] & {
  lookup(queries: readonly (string | Sighting)[]): Promise<LookupAnswer[]>;
  files: { show(hash: string): Promise<Recorded | undefined> };
};

interface Context extends Comparing {
  catalog: InspectView;
  roots: string[];
}

/** A target is a hash if it looks like one and no file has that name. */
export async function* inspect(
  targets: readonly string[],
  { roots: ownRoots, progress = new Progress(), ...options }: InspectOptions,
  { catalog, own, ...settings }: ReaderSettings & { catalog: InspectView & Inspecting; own: readonly string[] },
): AsyncGenerator<InspectResult> {
  checkedOptions(options);
  using readers = new FactReaders(settings);
  const context = { catalog, readers, roots: await (ownRoots ? rootsAt(ownRoots) : catalog.signatureRoots()) };
  const orFailure = (
    subject: { path: string } | { query: string },
    work: Promise<Inspection>,
  ): Promise<InspectResult> =>
    work.catch((error) => {
      // An outage would fail the next one too.
      if (!hasCode(error, "UNREADABLE", "FILE_CHANGED", "CORRUPT_CONTENT", "AMBIGUOUS", "BAD_DIGEST")) throw error;
      return { ...subject, error: toFailure(error) };
    });
  for (const target of targets) {
    throwIfInterrupted(options.signal);
    if (tryParseDigest(target) && !existsSync(target)) {
      const work = ownRoots ? inspectHash(context, target, options) : catalog.inspectHash(target, options);
      yield await orFailure({ query: target }, work);
      continue;
    }
    for await (const file of walk(target, progress.skipped, own)) {
      throwIfInterrupted(options.signal);
      const { path } = file;
      yield file.error ? { path, error: file.error } : await orFailure({ path }, inspectFile(context, file, options));
      progress.files++;
    }
  }
}

async function inspectFile(context: Context, file: Location, options: SimilarOptions): Promise<Inspection> {
  const name = file.path.slice(file.path.lastIndexOf("/") + 1);
  const facts = await context.readers.facts(file, name, context.roots);
  const { sha256, sha1, md5, size } = facts;
  const answer = await answerFor(context, { sha256, sha1, md5, size, name });
  const record = answer.matchedBy === "sha256" ? await context.catalog.files.show(sha256) : undefined;
  return { path: file.path, ...answer, ...(await fromFacts(context, file, facts, [name], record, options)) };
}

export async function inspectHash(context: Context, query: string, options: SimilarOptions): Promise<Inspection> {
  checkedOptions(options);
  const { catalog, readers, roots } = context;
  const answer = await answerFor(context, parseDigest(query).hex);
  const hash = answer.sha256 ?? query;
  const record = await catalog.files.show(hash);
  const names = (record?.origins ?? []).flatMap(({ path }) => (path ? [lastSegment(path)] : []));
  if (!record?.stored) {
    const why = record ? "its bytes are not stored" : "there is no record of it";
    const { mediaType, metadata = {} } = record ?? {};
    const notes = [`${why}, so nothing is said of its signature or of similar files; inspect the file itself`];
    return { query, ...answer, mediaType, metadata, renamedFrom: renamedFrom(metadata, names), similar: [], notes };
  }
  await using copy = await spool(readers.settings.scratchFolder, await catalog.get(hash));
  const file = { path: hash, location: copy.path };
  const facts = await readers.facts(file, names[0] ?? "", roots);
  return { query, ...answer, ...(await fromFacts(context, file, facts, names, record, options)) };
}

async function answerFor({ catalog }: Context, query: string | Sighting): Promise<Answer> {
  const [found] = (await catalog.lookup([query])) as [LookupAnswer];
  if (found.error) throw new KnownGoodError(found.error.code, found.error.message);
  const { query: _, ...answer } = found;
  return answer;
}

async function fromFacts(
  context: Context,
  file: Location,
  facts: FileFacts,
  names: readonly string[],
  record: Recorded | undefined,
  options: SimilarOptions,
): Promise<FileFacts & Pick<Inspection, "renamedFrom" | "similar" | "coverage" | "notes">> {
  const { tlsh } = facts;
  const { similar = [], coverage } = tlsh ? await nearestKnown(context, file, { ...facts, tlsh }, options) : {};
  const notes = tlsh ? [] : ["it is too short, too long or too uniform for TLSH, so no similar files were looked for"];
  if (coverage?.notIndexed) {
    const cause = coverage.problem ? `: ${coverage.problem}` : "";
    notes.push(`not indexed yet, and so not compared: ${counted(coverage.notIndexed, "stored program")}${cause}`);
  }
  const metadata = { ...record?.metadata, ...facts.metadata };
  return { ...facts, metadata, renamedFrom: renamedFrom(facts.metadata, names), similar, coverage, notes };
}

/** The name in a version resource, unless the file has it. */
export function renamedFrom({ originalFileName }: Metadata, names: readonly string[]): string | undefined {
  if (typeof originalFileName !== "string" || names.length === 0) return undefined;
  // Windows' own programs give the name of their language file, and some others leave out the extension.
  const plain = (name: string): string =>
    lastSegment(name)
      .toLowerCase()
      .replace(/\.mui$/, "");
  const original = plain(originalFileName);
  const fits = (name: string): boolean => name === original || name.replace(/\.[^.]*$/, "") === original;
  return names.map(plain).some(fits) ? undefined : originalFileName;
}
