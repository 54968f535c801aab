// Gives each path that was not verified a kind of finding, a severity and a reason.

import { nextTurn } from "../../../domain/index.ts";
import { type Difference, differencesOf } from "../attributes.ts";
import type { Item, Judged, Judgement, Reference } from "../model.ts";
import { judgeAttributes } from "./changed.ts";
import { staleTime } from "./generated.ts";
import { judgeDiversions, judgeDoubts, judgeMissing, judgeUnlisted, judgeUnverifiable } from "./packages.ts";
import { judgePath } from "./paths.ts";
import { low, type System } from "./system.ts";

export { System } from "./system.ts";

/** Below this many files, a majority proves nothing about how they were copied. */
const enoughToTell = 20;
const pathsPerTurn = 2048;

export async function judge(system: System): Promise<Judged[]> {
  const { evidence, comparison } = system;
  // First, since it can give a path what was expected of it.
  const judged = [...judgeDiversions(system)];
  const ignored = attributesLostInCopying(system);
  const gathered = new Map<Reference, Item[]>();
  const gather = (reference: Reference, item: Item): unknown =>
    gathered.get(reference)?.push(item) ?? gathered.set(reference, [item]);
  const shared = sharingEqual();
  let count = 0;
  for (const item of evidence.items.values()) {
    if (++count % pathsPerTurn === 0) await nextTurn();
    const { verifiedBy, kind } = item;
    if (verifiedBy?.installed?.state === "unlisted" && kind !== "folder") gather(verifiedBy, item);
    if (!verifiedBy && kind === "file" && !item.facts) continue;
    const judgement = verifiedBy ? judgeAttributes(item, ignored, system) : await judgePath(item, system);
    if (judgement === "claimed") gather(item.claimed?.reference as Reference, item);
    else if (judgement) judged.push({ path: item.path, item, judgement: shared(judgement) });
  }
  forgiveLostTimes(judged, system);
  for (const reference of comparison.references) {
    const items = gathered.get(reference) ?? [];
    const unlisted = reference.lacking ? undefined : judgeUnlisted(reference, items, system);
    for (const one of unlisted ? [unlisted] : judgeUnverifiable(reference, items, system)) judged.push(one);
  }
  for (const some of [judgeDoubts(system), judgeMissing(system)]) for (const one of some) judged.push(one);
  return judged;
}

/** Hundreds of thousands of paths may be judged alike, mostly one after the other. They then share one object. */
function sharingEqual(): (judgement: Judgement) => Judgement {
  const latest = new Map<string, Judgement>();
  return (judgement) => {
    const earlier = latest.get(judgement.reason);
    if (earlier && Bun.deepEquals(earlier, judgement)) return earlier;
    latest.set(judgement.reason, judgement);
    return judgement;
  };
}

/** A copy made without root has other owners, and one from a FAT or NTFS disk other modes. That is one cause. */
function attributesLostInCopying({ evidence, comparison }: System): Set<Difference["kind"]> {
  const counts = { privilege: 0, exposure: 0, mode: 0, owner: 0 };
  for (const item of evidence.items.values()) {
    if (!item.shipped || item.kind !== "file") continue;
    for (const { kind } of differencesOf(item, item.shipped.entry, item.shipped.reference, comparison.accounts))
      counts[kind]++;
  }
  const isMost = (count: number): boolean => count > Math.max(enoughToTell, comparison.withAttributes / 2);
  const ignored = new Set<Difference["kind"]>();
  if (isMost(counts.owner)) ignored.add("owner");
  if (isMost(counts.mode + counts.exposure)) ignored.add("mode").add("exposure");
  for (const kind of ["owner", "mode"] as const) {
    if (ignored.has(kind))
      evidence.skip("/", `${kind}s were not compared: most differ, as in a copy that did not keep them`);
  }
  return ignored;
}

function forgiveLostTimes(judged: Judged[], { evidence }: System): void {
  const bytecode = judged.filter(({ item }) => item?.facts?.bytecode?.stamp);
  const stale = bytecode.filter(({ judgement }) => judgement.reason.endsWith(staleTime));
  if (stale.length <= Math.max(enoughToTell, bytecode.length / 2)) return;
  for (const one of stale) one.judgement = low(one.judgement.rule, staleTime);
  evidence.skip("/", "the times of bytecode were not compared: most differ, as in a copy that did not keep them");
}
