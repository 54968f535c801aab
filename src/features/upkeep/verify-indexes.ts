import { join } from "node:path";
import { messageOf, throwIfInterrupted } from "../../domain/index.ts";
import { type Change, inReads, type LogPosition, mergedRanges } from "../../storage/catalog/index.ts";
import type { TagSnapshot } from "../search/orama-provider.ts";
import type { Upkeep } from "./context.ts";
import type { Damage } from "./verify.ts";

function wrongIndex(path: string, how: string): Damage {
  return { problem: "wrong-index", message: `${how}; delete ${path}, and it is rebuilt` };
}

/** Brings the saved digest index up to date in memory, as a server would, and compares it with the catalog. */
export async function* digestIndexDamage(
  { catalog, indexFolder }: Upkeep,
  notes: string[],
  signal?: AbortSignal,
): AsyncGenerator<Damage> {
  const { indexFilesAt } = await import("../../storage/digest-index/snapshot.ts");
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
    if (wrong.length > 0) return yield wrongIndex(path, `the digest index has the wrong verdict for ${wrong[0]}`);
  }
  const { listed } = await catalog.fileExtent();
  const isQuiet = (await catalog.changesAfter(position))?.length === 0;
  if (isQuiet && index.files !== listed)
    yield wrongIndex(path, `the digest index has ${index.files} files, and the catalog ${listed}`);
}

/** The saved tag index may differ from the catalog only in rows that the log says have changed since. */
export async function* tagIndexDamage(
  { catalog, indexFolder }: Upkeep,
  notes: string[],
  signal?: AbortSignal,
): AsyncGenerator<Damage> {
  const { jsonSnapshotAt } = await import("../search/snapshot.ts");
  const path = join(indexFolder, "tags.snapshot");
  const saved = await jsonSnapshotAt<TagSnapshot>(path)
    .load()
    .catch((error) => {
      notes.push(`the tag index's snapshot will be rebuilt: ${messageOf(error)}`);
    });
  if (!saved) return;
  const { searchedTextOf } = await import("../search/orama-index.ts");
  // What agrees is taken out, and what the snapshot lacks is put in, so that the differences are left.
  const differing = {
    "tag-sets": new Map(saved.tagSets.map(([id, tags, files]) => [id, `${files} ${tags}`])),
    origins: new Map(saved.packageNames),
  };
  const compare = (rows: Map<number, string>, id: number, actual: string): unknown =>
    rows.get(id) === actual ? rows.delete(id) : rows.set(id, "");
  const last = await catalog.lastIds();
  for (const ranges of inReads([[0, last.tag_set]], 2000)) {
    throwIfInterrupted(signal);
    for (const { id, tags, files } of await catalog.tagSetsIn(ranges))
      compare(differing["tag-sets"], id, `${files} ${tags}`);
  }
  for (const ranges of inReads([[1, last.origin]], 2000)) {
    throwIfInterrupted(signal);
    for (const origin of await catalog.packagesIn(ranges))
      compare(differing.origins, origin.id, searchedTextOf(origin));
  }
  // The log is read last, so it also covers writes that came in between.
  for (let position = saved.position; ; ) {
    const changes: Change[] | undefined = await catalog.changesAfter(position);
    if (!changes) return;
    if (changes.length === 0) break;
    for (const [topic, rows] of Object.entries(differing)) {
      for (const [first, end] of mergedRanges(changes.filter((change) => change.topic === topic)))
        for (let id = first; id <= end; id++) rows.delete(id);
    }
    position = changes.at(-1) as Change;
  }
  const tagSets = differing["tag-sets"].size;
  const packages = differing.origins.size;
  if (tagSets + packages > 0)
    yield wrongIndex(path, `the tag index is wrong about ${tagSets} of the tag sets and ${packages} of the packages`);
}
