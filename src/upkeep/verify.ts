import { join } from "node:path";
import { inReads, type LogPosition, mergedRanges, type StoredFile } from "../catalog/index.ts";
import { hasCode, KnownGoodError, lazily, mapAhead, messageOf, throwIfInterrupted } from "../domain/index.ts";
import { eachFile, type Upkeep, type Watched } from "./context.ts";

export interface Damage {
  problem:
    | "catalog-damaged"
    | "wrong-tags"
    | "broken-reference"
    | "wrong-count"
    | "wrong-index"
    | "missing-content"
    | "wrong-content";
  message: string;
  sha256?: string;
  /** For content: the packages that hold it, and the places that could supply it again. */
  packages?: string[];
  sources?: string[];
}

export interface VerifyOptions extends Watched {
  /** Also hash the stored bytes again: of all files, or of a random percentage. */
  readData?: boolean | number;
  onDamage?(damage: Damage): void;
}

export interface VerifyResult {
  /** Stored files that were looked for, and of those, the ones that were read. */
  files: number;
  read: number;
  bytes: number;
  damaged: number;
  /** The first thousand. */
  damage: Damage[];
  notes: string[];
}

/** Checks everything against everything else, and changes nothing. */
export async function verify(
  upkeep: Upkeep,
  { readData = false, signal, onDamage, onProgress }: VerifyOptions = {},
): Promise<VerifyResult> {
  const { catalog, site } = upkeep;
  const percent = typeof readData === "number" ? readData : readData ? 100 : 0;
  if (!(percent >= 0 && percent <= 100))
    throw new KnownGoodError("BAD_REQUEST", "the share to read must be from 0 to 100 percent");
  const result: VerifyResult = { files: 0, read: 0, bytes: 0, damaged: 0, damage: [], notes: [] };
  const report = (damage: Damage): void => {
    if (result.damaged++ < 1000) result.damage.push(damage);
    onDamage?.(damage);
  };
  for await (const damage of catalog.inconsistencies(signal)) report(damage);
  if (result.damage.some(({ problem }) => problem === "catalog-damaged")) return result;
  for await (const damage of indexDamage(upkeep, result.notes, signal)) report(damage);

  const store = lazily(() => site.open({}, { create: false }));
  async function examine(file: StoredFile, isSecondLook = false): Promise<Damage | undefined> {
    const size = await (await store()).sizeOf(file);
    let wrong = size !== file.size && (size === undefined ? "is missing" : `has ${size} bytes, not ${file.size}`);
    if (!wrong && Math.random() * 100 < percent) {
      result.read++;
      try {
        for await (const piece of await (await store()).get(file)) result.bytes += piece.length;
      } catch (error) {
        if (!hasCode(error, "CORRUPT_CONTENT", "STORE_UNAVAILABLE")) throw error;
        wrong = error.code === "CORRUPT_CONTENT" ? "does not have that digest" : `cannot be read: ${error.message}`;
      }
    }
    // The collector may have taken it since it was listed.
    if (!wrong || !(await catalog.areStored([file.sha256]))[0]) return undefined;
    // And a writer may have brought it back.
    if (size === undefined && !isSecondLook) return examine(file, true);
    const problem = size === undefined ? "missing-content" : "wrong-content";
    return {
      problem,
      message: `the stored copy of ${file.sha256} ${wrong}`,
      sha256: file.sha256,
      ...(await suppliersOf(upkeep, file)),
    };
  }
  for await (const damage of mapAhead(eachFile(catalog.storedFiles, signal), 4, examine)) {
    result.files++;
    onProgress?.(result);
    if (damage) report(damage);
  }
  return result;
}

async function suppliersOf({ catalog }: Upkeep, { id }: StoredFile): Promise<Pick<Damage, "packages" | "sources">> {
  const { items: mentions } = await catalog.listMentions(id, { limit: 10, packagesOnly: true });
  const origins = await catalog.originsWithParents(mentions.map(({ originId }) => originId));
  const roots = await catalog.metadataOf(
    "origin",
    mentions.map(({ originId }) => origins.get(originId)?.rootId ?? 0),
  );
  const { items: sources } = await catalog.listSourcesOf(id, { limit: 10 });
  return {
    packages: [...new Set(mentions.flatMap(({ originId }) => origins.get(originId)?.name ?? []))],
    sources: [
      ...new Set([
        ...sources.map(({ uri }) => uri),
        ...roots.flatMap(({ sourceUri }) => (typeof sourceUri === "string" ? sourceUri : [])),
      ]),
    ],
  };
}

/** Brings the saved digest index up to date in memory, as a server would, and compares it with the catalog. */
async function* indexDamage(
  { catalog, indexFolder }: Upkeep,
  notes: string[],
  signal?: AbortSignal,
): AsyncGenerator<Damage> {
  const { indexFilesAt } = await import("../digest-index/snapshot.ts");
  const path = join(indexFolder, "digests.snapshot");
  const saved = await (await indexFilesAt<LogPosition>(path)).load(Number.POSITIVE_INFINITY).catch((error) => {
    notes.push(`the digest index's snapshot will be rebuilt: ${messageOf(error)}`);
  });
  if (!saved) return;
  const { index } = saved;
  let { position } = saved;
  /** False if the log cannot bring it up to date, in which case no server would use it. */
  async function catchUp(): Promise<boolean> {
    for (let changes = await catalog.changesAfter(position); changes; changes = await catalog.changesAfter(position)) {
      if (changes.length === 0) return true;
      const options = { fresh: false, expectedFiles: (await catalog.fileExtent()).listed };
      for (const ranges of inReads(mergedRanges(changes.filter(({ topic }) => topic === "verdicts")), 8192))
        await index.write(await catalog.indexEntries(ranges), options);
      position = changes.at(-1) as LogPosition;
    }
    return false;
  }
  async function disagreeing(digests: string[]): Promise<string[]> {
    const cautions = await catalog.cautionsOf(digests);
    return digests.filter((hex, at) => index.cautionOf(hex) !== cautions[at]);
  }
  if (!(await catchUp())) return;
  const remedy = `delete ${path}, and it is rebuilt`;
  for (const ranges of inReads([[1, (await catalog.fileExtent()).lastId]], 8192)) {
    throwIfInterrupted(signal);
    const fields = (await catalog.indexEntries(ranges)).split(",");
    const suspects: string[] = [];
    for (let at = 0; at + 4 < fields.length; at += 5) {
      for (const hex of fields.slice(at + 2, at + 5))
        if (hex && index.cautionOf(hex) !== Number(fields[at])) suspects.push(hex);
    }
    // A shared digest has another record's verdict, and a write may have come in between.
    let wrong = suspects.length > 0 ? await disagreeing(suspects) : [];
    for (let tries = 0; tries < 3 && wrong.length > 0; tries++)
      wrong = (await catchUp()) ? await disagreeing(wrong) : [];
    if (wrong.length > 0)
      return yield {
        problem: "wrong-index",
        message: `the digest index has the wrong verdict for ${wrong[0]}; ${remedy}`,
      };
  }
  const { listed } = await catalog.fileExtent();
  const isQuiet = (await catalog.changesAfter(position))?.length === 0;
  if (isQuiet && index.files !== listed)
    yield {
      problem: "wrong-index",
      message: `the digest index has ${index.files} files, and the catalog ${listed}; ${remedy}`,
    };
}
