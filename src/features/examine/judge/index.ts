// Gives each path that was not verified a kind of finding, a severity and a reason.

import { type Difference, differencesOf, privilegesOf } from "../attributes.ts";
import { byWhom } from "../contents.ts";
import type { Facts, Item, Judged, Judgement, Reference } from "../model.ts";
import { judgeAttributes, judgeChanged } from "./changed.ts";
import { misfitOf, staleTime } from "./generated.ts";
import { judgeLink } from "./links.ts";
import { judgeDiversions, judgeDoubts, judgeMissing, judgeUnlisted, judgeUnverifiable } from "./packages.ts";
import { low, type System } from "./system.ts";
import { judgeInstalledCopy, judgeUnowned } from "./unowned.ts";

export { System } from "./system.ts";

/** Below this many files, a majority proves nothing about how they were copied. */
const enoughToTell = 20;

export async function judge(system: System): Promise<Judged[]> {
  const { evidence, comparison } = system;
  // First, since it can give a path what was expected of it.
  const judged = [...judgeDiversions(system)];
  const ignored = attributesLostInCopying(system);
  const gathered = new Map<Reference, Item[]>();
  const gather = (reference: Reference, item: Item): unknown =>
    gathered.get(reference)?.push(item) ?? gathered.set(reference, [item]);
  const groups = new GroupJudgements();
  for (const item of evidence.items.values()) {
    const { verifiedBy, kind } = item;
    if (verifiedBy?.installed?.state === "unlisted" && kind !== "folder") gather(verifiedBy, item);
    if (!verifiedBy && kind === "file" && !item.facts) continue;
    const judgement = verifiedBy ? judgeAttributes(item, ignored, system) : await judgeItem(item, system, groups);
    if (judgement === "claimed") gather(item.claimed?.reference as Reference, item);
    else if (judgement) judged.push({ path: item.path, item, judgement });
  }
  forgiveLostTimes(judged, system);
  for (const reference of comparison.references) {
    const items = gathered.get(reference) ?? [];
    const unlisted = reference.lacking ? undefined : judgeUnlisted(reference, items, system);
    for (const one of unlisted ? [unlisted] : judgeUnverifiable(reference, items, system)) judged.push(one);
  }
  return judged.concat([...judgeDoubts(system)], [...judgeMissing(system)]);
}

/** One object for all the files of a group, of which there may be hundreds of thousands. */
class GroupJudgements {
  readonly #byName = new Map<string, Judgement>();

  of(name: string): Judgement {
    const judgement = this.#byName.get(name) ?? low(name, "the system writes such files, so it was not verified");
    this.#byName.set(name, judgement);
    return judgement;
  }
}

async function judgeItem(
  item: Item,
  system: System,
  groups: GroupJudgements,
): Promise<Judgement | "claimed" | undefined> {
  const { path, kind, facts, expected, claimed } = item;
  if (facts?.verdict === "bad") {
    const reason = `it is bad${byWhom(facts.packages)}`;
    return { finding: "bad", severity: "high", reason, rule: "bad", package: expected?.reference.name };
  }
  if (expected && isBinding(item, system)) return judgeChanged(item, expected, system);
  if (kind === "folder") return undefined;
  if (facts) return judgeFile(item, facts, system, groups);
  const judgement = kind === "symlink" ? judgeLink(item, system) : judgeSpecial(item, system, groups);
  if (judgement.severity === "low" || !claimed) return judgement;
  if (claimed.reference.lacking) return "claimed";
  // Its package is in the catalog from before links were kept.
  return system.rules.placeAt(path, false) ? { ...judgement, severity: "medium" } : notCompared;
}

const notCompared = low("not compared", "the catalog lacks its package's links and control files", "unverifiable");

/** Whether it is a finding that the path differs from what is expected there. */
function isBinding({ path, kind, expected, claimed }: Item, { rules }: System): boolean {
  if (!expected || expected.volatile || expected.rewritten) return false;
  if (expected.reference.installed) return true;
  // A baseline has its own logs and caches, and older versions of what a package has since replaced.
  if (claimed && kind === "folder") return false;
  return !rules.generatedAt(path, kind === "symlink") || rules.placeAt(path, false) !== undefined;
}

function judgeSpecial({ path }: Item, system: System, groups: GroupJudgements): Judgement {
  const group = system.rules.generatedAt(path, false);
  if (group && ["devices", "data"].includes(group.holds) && /^\/(dev|run|var)\//.test(path))
    return groups.of(group.name);
  const reason = "no package has this device, pipe or socket";
  return system.ranked(path, false, { finding: "unowned", severity: "medium", reason, rule: "unowned" });
}

async function judgeFile(
  item: Item,
  facts: Facts,
  system: System,
  groups: GroupJudgements,
): Promise<Judgement | "claimed"> {
  const { path, claimed, expected } = item;
  const isProgram = system.isProgram(item);
  if (facts.differsFromClaim && claimed?.reference.lacking) {
    const reason = "it differs even from the checksum that the system itself has for it";
    const rule = isProgram ? "program" : "inventory";
    const severity = isProgram || privilegesOf(item).length > 0 ? "high" : "medium";
    return system.ranked(path, false, { finding: "modified", severity, reason, rule, package: claimed.reference.name });
  }
  const group = system.rules.generatedAt(path, false);
  const misfit = group && (await misfitOf(item, facts, group, system));
  if (group && !misfit) return groups.of(group.name);
  const isPlain = !isProgram && privilegesOf(item).length === 0;
  if (expected?.volatile && isPlain && !misfit && !system.rules.placeAt(path, false))
    return groups.of("files made by packages");
  if (claimed?.reference.lacking && (group?.holds !== "bytecode" || claimed.md5 || claimed.sha256)) return "claimed";
  if (
    claimed &&
    !claimed.reference.lacking &&
    !expected &&
    path.startsWith("/var/lib/dpkg/info/") &&
    !facts.program?.startsWith("b")
  )
    return notCompared;
  const copy = group?.lines ? undefined : await judgeInstalledCopy(item, facts, system);
  if (copy && (!misfit || copy.rule === "copies made by packages")) return copy;
  const judgement = judgeUnowned(item, facts, system);
  if (!group || judgement.severity === "low") return judgement;
  // The group's name ranks an odd line, since the place has made room for the file itself.
  const isOddLine = isPlain && (group.lines !== undefined || group.needs.length > 0);
  const isSevere =
    !isOddLine &&
    (judgement.severity === "high" ||
      (group.holds === "bytecode" && misfit !== staleTime && !misfit?.includes("size")));
  return {
    ...judgement,
    severity: isSevere ? "high" : "medium",
    reason: `it does not fit among ${group.name}: ${misfit}`,
    rule: group.name,
    fold: undefined,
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
