import { KnownGoodError, quoted } from "../../domain/index.ts";
import { parseTlsh } from "../../formats/similarity/index.ts";
import type { Catalog } from "../../storage/catalog/index.ts";
import type { Answers } from "../lookup/index.ts";
import { matchOf } from "../lookup/matching.ts";
import type { LikenessIndex } from "./likeness-index.ts";
import type { Nearest, SimilarFile, SimilarOptions } from "./types.ts";

export const defaultLimit = 5;
export const largestLimit = 100;
/** Beyond this, files have little more in common than their format. */
const farthest = 150;

export function checkedOptions({ limit = defaultLimit, waitSeconds = 0 }: SimilarOptions): { limit: number } {
  if (!Number.isInteger(limit) || limit < 1 || limit > largestLimit)
    throw new KnownGoodError("BAD_REQUEST", `the limit must be a whole number from 1 to ${largestLimit}`);
  if (!(waitSeconds >= 0)) throw new KnownGoodError("BAD_REQUEST", "the time to wait must be 0 seconds or more");
  return { limit };
}

export async function similarFiles(
  parts: { index: LikenessIndex; catalog: Pick<Catalog, "likenessesOf" | "recordsOf">; answers: Answers },
  tlsh: string,
  options: SimilarOptions,
): Promise<Nearest> {
  const digest = parseTlsh(tlsh);
  if (!digest) throw new KnownGoodError("BAD_DIGEST", `${quoted(tlsh)} is not a TLSH digest: T1 and 70 hex digits`);
  const { limit: count } = checkedOptions(options);
  const { neighbours, coverage } = await parts.index.nearest(digest, { count, farthest }, options);
  const rows = await parts.catalog.likenessesOf(neighbours.map(({ id }) => id));
  const found = neighbours.flatMap(({ id, distance }) => {
    const row = rows.find((one) => one.id === id);
    return row ? [{ ...row, distance }] : [];
  });
  // Not by a lookup, which would count each of them as requested.
  const records = await parts.catalog.recordsOf(found.map(({ sha256 }) => sha256));
  const answers = await parts.answers.describe(found.map(({ sha256 }, at) => matchOf({ sha256 }, records[at] ?? [])));
  const similar = found.map(({ sha256, distance, size, name, authentihash }, at): SimilarFile => {
    const { verdict, packages } = answers[at] as (typeof answers)[number];
    return {
      sha256,
      distance,
      verdict,
      size,
      name: name || undefined,
      packages,
      authentihash: authentihash || undefined,
    };
  });
  return { similar, coverage };
}
