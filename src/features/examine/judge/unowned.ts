import { folderOf, nameOf, quoted } from "../../../domain/index.ts";
import { privilegesOf } from "../attributes.ts";
import { byWhom } from "../contents.ts";
import type { Facts, Item, Judgement } from "../model.ts";
import type { Place } from "../rules.ts";
import { wrongVersion } from "./changed.ts";
import { foldOfFolder } from "./folders.ts";
import { misfitOfLines } from "./generated.ts";
import { isAlternative } from "./links.ts";
import { low, mentions, type System } from "./system.ts";

// Files that no trusted package has at their path, and that no group holds.

export const copyRule = "copies made by packages";

/** What an install script leaves behind: a copy of its package's own file, or a setting that it names. */
export async function judgeInstalledCopy(item: Item, facts: Facts, system: System): Promise<Judgement | undefined> {
  if (facts.program === "binary" || privilegesOf(item).length > 0 || facts.embedsProgram) return undefined;
  const name = nameOf(item.path);
  const holders = facts.verdict === "good" && item.size > 0 ? system.installedHolders(item) : [];
  const template = system.evidence.at(`/etc/skel/${name}`);
  const isFromSkeleton = template?.size === item.size && holders.includes(template.verifiedBy as never);
  const isNamed =
    system.isScripted(item.path) || (facts.program === undefined && !system.rules.placeAt(item.path, false));
  const holder = holders.find((one) => isNamed && mentions(one, name)) ?? (isFromSkeleton ? holders[0] : undefined);
  if (holder) return { ...low(copyRule, "it is a copy of a file of its package"), package: holder.name };
  if (!system.isScripted(item.path) || system.isProgram(item) || facts.isArchive || facts.isDisk) return undefined;
  const made = low("files made by packages", "a package's install script names it");
  const place = system.rules.placeAt(item.path, false);
  if (!place || !(await misfitOfLines(item, { lines: [], needs: [], never: [], secret: true }, system))) return made;
  const reason = `an install script makes it, so no package shows what it should hold; ${place.why}`;
  return { finding: "unowned", severity: "medium", reason, rule: place.name };
}

export function judgeUnowned(item: Item, facts: Facts, system: System): Judgement {
  const { path } = item;
  const isProgram = system.isProgram(item);
  const privileges = privilegesOf(item);
  const base =
    facts.verdict === "unknown" || item.size === 0
      ? judgeUnknown(item, facts, isProgram, system.evidence.listed !== undefined)
      : judgeKnown(item, facts, isProgram, system);
  if (privileges.length > 0) {
    const reason = `${base.reason}; it has ${privileges.join(", ")}`;
    return { ...base, severity: "high", reason, rule: "privilege", fold: undefined };
  }
  if (isAlternative(path, system)) {
    const reason = `it is a file, where update-alternatives keeps a link; ${base.reason}`;
    return { finding: "link-changed", severity: "high", reason, rule: "alternatives" };
  }
  const place = system.rules.placeAt(path, false);
  if (place) {
    const raised = base.severity === "low" ? { ...base, severity: "medium" as const } : base;
    return system.ranked(path, isProgram, {
      ...raised,
      fold: base.finding === "wrong-version" ? base.fold : system.hasPlan ? undefined : foldOfPlace(path, place, base),
    });
  }
  if (base.severity === "low") return base;
  const ranked = system.ranked(path, isProgram, base);
  const isOwnCause = ranked.rule !== base.rule || base.rule === "disguise" || base.finding === "wrong-version";
  // Any folder may have a licence or an icon that some package has too.
  if (isProgram && (isOwnCause || base.fold)) return ranked;
  return {
    ...ranked,
    fold: foldOfFolder(path, facts.program === "binary" ? "programs" : isProgram ? "scripts" : "data", system),
  };
}

/** With nothing to say what belongs in a place, all that a system has there would be a line each. */
function foldOfPlace(path: string, { name, why }: Place, { severity }: Judgement): Judgement["fold"] {
  if (severity === "low")
    return { key: `known in ${name}`, over: 3, reason: `are known files, but nothing says that they belong; ${why}` };
  const folder = folderOf(path);
  return { key: `${name} ${folder}`, over: 20, reason: `below it are files that no package has; ${why}`, path: folder };
}

function judgeUnknown({ size }: Item, facts: Facts, isProgram: boolean, isListed: boolean): Judgement {
  const unowned = (severity: Judgement["severity"], what: string, rule: string): Judgement => ({
    finding: "unowned",
    severity,
    reason: `no package has this ${what}`,
    rule,
  });
  const [program] = facts.inside?.unknownPrograms ?? [];
  if (facts.program === "binary") return unowned("high", "unknown program", "program");
  if (isProgram)
    return unowned("medium", facts.isArchive || isListed ? "unknown program" : "unknown script", "program");
  if (program) return unowned("medium", `archive, which holds the unknown program ${quoted(program)}`, "program");
  if (facts.inside?.closed)
    return unowned("medium", `archive, which could not be opened: ${facts.inside.closed}`, "unowned");
  if (facts.isDisk) return unowned("medium", "disk image, which was not opened", "unowned");
  if (facts.embedsProgram) return unowned("medium", "file, which has a program inside it", "program");
  return unowned("medium", size === 0 ? "empty file" : "unknown file", "unowned");
}

function judgeKnown(item: Item, facts: Facts, isProgram: boolean, system: System): Judgement {
  const [holder] = system.installedHolders(item);
  const [origin] = facts.packages ?? [];
  const what = `${facts.verdict} ${isProgram ? "program" : "file"}`;
  if (facts.knownAs && (isProgram || system.hasPlan)) {
    const reason = `it is a ${what} under another name: it is known as ${facts.knownAs.map(quoted).join(", ")}${byWhom(facts)}`;
    return {
      finding: "misplaced",
      severity: facts.program ? "high" : "medium",
      reason,
      rule: "disguise",
      package: holder?.name ?? origin,
    };
  }
  if (!system.hasPlan)
    return { ...low("known by content alone", `it is a ${what}${byWhom(facts)}`, "unowned"), package: origin };
  const other = holder || !isProgram ? undefined : system.otherRelease(facts);
  if (other) return wrongVersion(...other);
  return {
    finding: holder ? "misplaced" : "unowned",
    severity: "medium",
    reason: `it is a ${what}${byWhom(facts)}, and no installed package has it here`,
    rule: isProgram ? "program" : "unowned",
    package: holder?.name ?? origin,
    fold:
      origin === undefined
        ? undefined
        : { key: `known ${origin}`, over: 3, reason: `are files of ${origin}, where no installed package has them` },
  };
}
