import { hasCode, KnownGoodError, lazily, mapAhead } from "../../domain/index.ts";
import type { StoredFile } from "../../storage/catalog/index.ts";
import { eachFile, type Upkeep, type Watched } from "./context.ts";
import { digestIndexDamage, tagIndexDamage } from "./verify-indexes.ts";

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
  for (const damageOf of [digestIndexDamage, tagIndexDamage])
    for await (const damage of damageOf(upkeep, result.notes, signal)) report(damage);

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
