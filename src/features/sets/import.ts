import { realpathSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import {
  type Algorithm,
  counted,
  type Digests,
  type GivenVerdict,
  KnownGoodError,
  lastSegment,
  maxNameLength,
  misleadingTagNotes,
  nextTurn,
  parseTag,
  quoted,
  tagSetOf,
  tagsOfVerdict,
  throwIfInterrupted,
  type VerdictChange,
  without,
} from "../../domain/index.ts";
import {
  type FieldReading,
  type HashList,
  isProblem,
  type ListHints,
  type ListOptions,
  type ListProblem,
  type PassedOver,
} from "../../formats/hashlists/index.ts";
import type { Catalog, Differences, DraftMember, Published } from "../../storage/catalog/index.ts";
import { withoutFillers } from "./fillers.ts";
import { Products } from "./products.ts";

/** The path of a file, or of a folder that holds one set; or the bytes of a file. */
export type ListSource = string | AsyncIterable<Uint8Array>;

/** Rows that a client has read already, because only it has the files beside the list. */
export const rowsMediaType = "application/vnd.knowngood.rows+ndjson";

export interface ImportOptions extends ListHints {
  /** Default: the list's own name, else that of its file. A set that has the name is replaced, but under the default
   * name a list from another place takes no `bad` away: it becomes a second set. */
  name?: string;
  tags?: readonly string[];
  /** Default: `known`, or `bad` if the set was so before. */
  verdict?: GivenVerdict;
  /** Import the good rows even if some are bad. */
  skipInvalid?: boolean;
  /** Accept a list with no rows, which empties the set. */
  allowEmpty?: boolean;
  /** Gives the same result, and changes nothing. */
  dryRun?: boolean;
  signal?: AbortSignal;
  onProblem?(problem: ListProblem): void;
  onProgress?(rows: number): void;
}

export interface ImportResult {
  name: string;
  format: string;
  /** The rows that were taken. */
  rows: number;
  /** The rows that the set has now. */
  members: number;
  newFiles: number;
  verdictChanges: VerdictChange[];
  /** Rows whose only hashes are all zeros. They are left out. */
  unhashed: number;
  /** Rows that would have condemned the empty file or a lone line end. */
  leftOut: number;
  products: number;
  /** What the list's columns, keys or lines were taken for. */
  readAs: FieldReading[];
  /** Rows that are no files or have no hash, by reason. */
  passedOver: PassedOver[];
  /** How many rows have each digest. */
  digests: Record<Algorithm, number>;
  /** The rows that the list itself calls malicious. */
  markedBad: number;
  /** The first rows, as they were understood. */
  preview: PreviewRow[];
  invalid: number;
  /** The first thousand. */
  problems: ListProblem[];
  notes: string[];
  replaced?: Differences;
}

export interface PreviewRow extends Digests {
  line: number;
  size?: number;
  path?: string;
  bad?: true;
  deleted?: true;
}

const previewRows = 10;

/** How to open a list that is to be imported. */
export function listOptionsOf({ column, format, allowEmpty }: ImportOptions, scratchFolder: string): ListOptions {
  return { column, format, allowEmpty, scratchFolder, forImport: true };
}

export function checkedImport({ tags = [], verdict = "known" }: ImportOptions): string[] {
  return tagSetOf(tags.map(parseTag), tagsOfVerdict(verdict));
}

export function nameOfList(
  source: ListSource | undefined,
  list: Pick<HashList, "name">,
  given: string | undefined,
): string {
  const ofFile = typeof source === "string" ? lastSegment(source.replace(/\/+$/, "")) : undefined;
  const name = (given ?? list.name ?? ofFile)?.trim();
  if (name === undefined)
    throw new KnownGoodError("BAD_NAME", "a list that comes as a stream needs a name; give --name");
  if (name === "" || name.length > maxNameLength || /[\p{Cc}\p{Cs}]/u.test(name)) {
    throw new KnownGoodError(
      "BAD_NAME",
      `the set's name ${quoted(name)} must have 1 to ${maxNameLength} printable characters`,
    );
  }
  return name;
}

/** The set that a list is meant for. */
export interface SetTarget {
  name: string;
  /** Nobody gave the name. */
  nameIsDefault?: boolean;
  /** The URI of the list. */
  source?: string;
}

export function targetOfList(source: ListSource, list: Pick<HashList, "name">, given: string | undefined): SetTarget {
  const name = nameOfList(source, list, given);
  const nameIsDefault = given === undefined;
  if (typeof source !== "string") return { name, nameIsDefault };
  // The last part is not followed: a link such as `latest.csv` is one place, whatever it points at today.
  const path = join(realpathSync(dirname(resolve(source))), basename(resolve(source)));
  return { name, nameIsDefault, source: isPipe(path) ? undefined : pathToFileURL(path).href };
}

/** Such a name stands for another list each time. */
const isPipe = (path: string): boolean => /^\/(dev\/(stdin$|fd\/)|proc\/)/.test(path);

/** Makes the list the set of that name, or applies it to that set if it is a delta. Readers see all of it or none. */
export async function importList(
  catalog: Catalog,
  list: HashList,
  { name, nameIsDefault, source }: SetTarget,
  options: ImportOptions,
  by: string,
): Promise<ImportResult> {
  const { signal, skipInvalid, onProblem, onProgress } = options;
  const amended = list.delta ? await catalog.originNamed("set", name) : undefined;
  // Under a delta the set keeps its tags, and its verdict unless another is given.
  const kept = without(amended?.givenTags ?? [], options.verdict ? ["clean", "infected"] : []);
  const tags = tagSetOf(kept, checkedImport(options));
  if (amended && tags.includes("infected") !== amended.givenTags.includes("infected")) {
    throw new KnownGoodError("CONFLICT", "a delta cannot make a set bad, or no longer bad; import the whole set again");
  }
  if (list.delta && !amended)
    list.notes.push(`there was no set ${quoted(name)}, so it holds only what this delta adds`);
  await using draft = catalog.newDraft();
  const products = await Products.of(catalog, draft, amended);
  for (const product of list.products ?? []) products.describe(product);

  const allBad = tags.includes("infected");
  const problems: ListProblem[] = [];
  let rows = 0;
  let invalid = 0;
  let unhashed = 0;
  let markedBad = 0;
  const digests = { sha256: 0, sha1: 0, md5: 0 };
  const preview: PreviewRow[] = [];
  for await (const batch of list) {
    throwIfInterrupted(signal);
    const members: DraftMember[] = [];
    for (const item of batch) {
      if (isProblem(item)) {
        if (invalid++ < 1000) problems.push(item);
        onProblem?.(item);
      } else {
        const row = withoutFillers(item);
        if (!row) {
          unhashed++;
          continue;
        }
        const { sha256, sha1, md5, size, path, deleted, cleared } = row;
        if (deleted && !list.delta) throw new KnownGoodError("BAD_LIST", "only a delta can delete rows");
        if (sha256) digests.sha256++;
        if (sha1) digests.sha1++;
        if (md5) digests.md5++;
        if (row.bad) markedBad++;
        if (preview.length < previewRows)
          preview.push({ line: row.line, sha256, sha1, md5, size, path, bad: row.bad, deleted });
        const marks = allBad || row.bad ? infected : undefined;
        members.push({
          part: products.partOf(row.product),
          sha256,
          sha1,
          md5,
          size,
          path,
          tags: marks,
          deleted,
          cleared,
        });
      }
    }
    rows += members.length;
    onProgress?.(rows);
    // After a bad row it reads on only to report them all.
    if (invalid === 0 || skipInvalid) await draft.add(members);
    await nextTurn();
  }
  if (invalid > 0 && !skipInvalid) throw refusal(problems[0] as ListProblem, invalid);
  if (rows === 0 && !list.delta && !options.allowEmpty) {
    const lack = unhashed > 0 ? "only hashes of all zeros" : "no rows";
    throw new KnownGoodError("BAD_LIST", `the list has ${lack}, so nothing was changed; --allow-empty accepts that`);
  }
  for (const product of list.products ?? []) products.describe(product);

  const fullName = { full: name, vendor: "", family: "" };
  const root = {
    kind: "set",
    name: fullName,
    tags,
    defaultVerdict: options.verdict || list.delta ? undefined : "known",
    nameIsDefault,
    source,
    curated: true,
    by,
    amend: list.delta,
    metadata: { format: list.format },
  } as const;
  const [published] = options.dryRun
    ? await catalog.rehearse([{ draft, root }], { signal })
    : [await catalog.publish(draft, root, { signal })];
  const { origin, newFiles, verdictChanges, replaced, notes, leftOut } = published as Published;
  if (unhashed > 0)
    list.notes.push(`left out ${counted(unhashed, "row")} with a hash of all zeros, which means not hashed`);
  return {
    name: origin.name,
    format: list.format,
    rows: rows - leftOut,
    members: origin.memberCount,
    newFiles,
    verdictChanges,
    unhashed,
    leftOut,
    products: products.count,
    readAs: list.readAs,
    passedOver: list.passedOver,
    digests,
    markedBad,
    preview,
    invalid,
    problems,
    notes: [...list.notes, ...notes, ...misleadingTagNotes(tags, origin.tags)],
    replaced,
  };
}

const infected = ["infected"];

export function refusal(first: ListProblem, count: number): KnownGoodError {
  const rows = count === 1 ? "1 row is bad" : `${count} rows are bad`;
  const message = `${rows}, so nothing was imported (line ${first.line}: ${first.message}); --skip-invalid imports the rest`;
  return new KnownGoodError("BAD_ROW", message);
}
