import { type ByteStream, hasCode } from "../../domain/index.ts";
import type { Location } from "../scan/index.ts";
import type { FactReaders } from "./readers.ts";
import { checkedOptions, largestLimit } from "./similar.ts";
import type { Inspecting, Nearest, SimilarFile, SimilarOptions } from "./types.ts";
import type { FileFacts } from "./worker.ts";

export interface Comparing {
  catalog: Pick<Inspecting, "similar"> & { get(hash: string): Promise<ByteStream> };
  readers: FactReaders;
}

/** Programs made from one template are nearer to each other than TLSH can tell. Their bytes settle it. */
const runnersUp = 20;
/** Only the nearest file is fetched whatever its size. */
const largestOtherCompared = 32 * 2 ** 20;

/** How the file differs from the stored bytes that have this SHA-256, or why that cannot be said. */
export async function compareWith(
  { catalog, readers }: Comparing,
  file: Location,
  sha256: string,
): Promise<Pick<SimilarFile, "differences" | "notCompared">> {
  try {
    return { differences: await readers.differences(file, await catalog.get(sha256)) };
  } catch (error) {
    if (
      !hasCode(error, "NO_CONTENT", "NOT_FOUND", "UNAUTHENTICATED", "FORBIDDEN", "CORRUPT_CONTENT", "STORE_UNAVAILABLE")
    )
      throw error;
    return { notCompared: error.message };
  }
}

export async function nearestKnown(
  context: Comparing,
  file: Location,
  { sha256, size, tlsh }: Pick<FileFacts, "sha256" | "size"> & { tlsh: string },
  { waitSeconds, signal, ...options }: SimilarOptions,
): Promise<Nearest> {
  const { limit } = checkedOptions(options);
  const asked = { limit: Math.min(largestLimit, limit + runnersUp), waitSeconds, signal };
  const { similar: found, coverage } = await context.catalog.similar(tlsh, asked);
  const sizeGap = (other: SimilarFile): number => Math.abs(other.size - size);
  const candidates = found
    .filter((other) => other.sha256 !== sha256)
    .sort((left, right) => left.distance - right.distance || sizeGap(left) - sizeGap(right))
    .filter((other, at) => at < limit || other.size === size);
  for (const [at, other] of candidates.entries()) {
    if (at > 0 && other.size > largestOtherCompared) other.notCompared = "it is large, and another is nearer";
    else Object.assign(other, await compareWith(context, file, other.sha256));
  }
  const changed = ({ differences }: SimilarFile): number => differences?.bytes ?? Number.MAX_SAFE_INTEGER;
  candidates.sort((left, right) => left.distance - right.distance || changed(left) - changed(right));
  const similar = candidates.slice(0, limit);
  const [leastChanged] = candidates.toSorted((left, right) => changed(left) - changed(right));
  if (leastChanged && !similar.includes(leastChanged)) similar[limit - 1] = leastChanged;
  return { similar, coverage };
}
