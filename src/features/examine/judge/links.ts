import { folderOf, nameOf, quoted } from "../../../domain/index.ts";
import type { Item, Judgement, Reference } from "../model.ts";
import type { Generated } from "../rules.ts";
import { foldOfFolder } from "./folders.ts";
import { low, mentions, type System, stemOf } from "./system.ts";

// Links that no package ships. Installers make many, and each must lead where a trusted script would send it.

const alternatives = "/etc/alternatives";

export function judgeLink(item: Item, system: System): Judgement {
  const { path, target } = item;
  if (target === undefined) return low("not compared", "its target cannot be read", "unverifiable");
  const end = system.evidence.followed(path);
  const explained = explanationOf(item, target, end, system);
  if (explained) return low(explained, `it is a link to ${quoted(target)}`);
  const made = system.comparison.installerLinks.get(path);
  const alternative = folderOf(path) === alternatives || isAlternative(path, system);
  if (!made && !system.hasPlan && !system.rules.placeAt(path, false) && isHarmlessOrUnread(path, end, system))
    return low(
      "not compared",
      `it is a link to ${quoted(target)}, and nothing says where it should lead`,
      "unverifiable",
    );
  const isProgram = end?.kind === "file" && (system.isProgram(end) || ((end.mode ?? 0) & 0o111) !== 0);
  const loops = system.evidence.endOf(path) === undefined;
  const state = loops ? ", which is a loop" : end ? "" : ", which is not in the evidence";
  const judgement: Judgement =
    made || alternative
      ? {
          finding: "link-changed",
          severity: isProgram || !end ? "high" : "medium",
          reason: `it is a link to ${quoted(target)}${state}, and no trusted package would set it so`,
          rule: alternative ? "alternatives" : "program",
          package: made?.reference.name,
        }
      : {
          finding: "unowned",
          severity: "medium",
          reason: `no package has this link to ${quoted(target)}${state}`,
          rule: "unowned",
        };
  const ranked = system.ranked(path, isProgram, judgement);
  return ranked.rule === "unowned" ? { ...ranked, fold: foldOfFolder(path, "data", system) } : ranked;
}

function isHarmlessOrUnread(path: string, end: Item | undefined, { evidence }: System): boolean {
  const place = evidence.endOf(path);
  return end?.facts?.verdict === "good" || (place !== undefined && evidence.isUnread(place));
}

/** As dpkg's own list claims, which may only raise a finding. */
export function isAlternative(path: string, { dpkg, evidence }: System): boolean {
  return (
    dpkg.alternatives.has(path) ||
    (path.startsWith("/usr/") && dpkg.alternatives.has(path.slice(4)) && evidence.placeOf(path.slice(4)) === path)
  );
}

/** The group that a link belongs to, if something trusted accounts for it. */
function explanationOf(item: Item, target: string, end: Item | undefined, system: System): string | undefined {
  const { path } = item;
  const { rules, evidence, comparison } = system;
  const made = comparison.installerLinks.get(path);
  if (made) return end === evidence.followed(made.target) ? "links made by installers" : undefined;
  if (folderOf(path) === alternatives) return isSoundAlternative(item, end, system) ? "alternatives" : undefined;
  if (folderOf(target) === alternatives) {
    // What stands there is judged by itself.
    const cannotTell = end !== undefined && ownerOf(end)?.hasEntries === false;
    const isItsName = (stemOf(target) === stemOf(path) || cannotTell) && !path.startsWith("/usr/local/");
    const isMade = (isItsName && isAlternative(path, system)) || system.isScripted(path);
    if (isMade && evidence.has(target)) return "alternatives";
  }
  const group = rules.generatedAt(path, true);
  if (group && fitsGroup(item, end, group, system)) return group.name;
  const isScripted =
    system.isScripted(path) && end && ownerOf(end) && !rules.placeAt(path, false) && !isAlternative(path, system);
  return isScripted && isNamedTogether(path, end, system) ? "links made by installers" : undefined;
}

const ownerOf = ({ verifiedBy, expected, claimed }: Item): Reference | undefined =>
  verifiedBy ?? expected?.reference ?? claimed?.reference;

/** A script that names the link must name a program that it leads to as well. */
function isNamedTogether(path: string, end: Item, { comparison }: System): boolean {
  if (end.kind !== "file" || ((end.mode ?? 0) & 0o111) === 0) return true;
  return comparison.references.some((one) => mentions(one, nameOf(path)) && mentions(one, nameOf(end.path)));
}

/** A trusted script must offer the chosen program under this name. */
function isSoundAlternative({ path, target = "" }: Item, end: Item | undefined, { comparison }: System): boolean {
  const owner = end && ownerOf(end);
  if (!owner) return false;
  const isRunnable = end.kind === "file" && ((end.mode ?? 0) & 0o111) !== 0;
  if (!owner.hasEntries || !isRunnable || stemOf(end.path) === stemOf(path)) return true;
  const offers = (one: Reference): boolean =>
    one.scripts.includes("alternatives") && (mentions(one, nameOf(path)) || mentions(one, stemOf(path)));
  return (
    offers(owner) ||
    comparison.references.some((one) => one.scripts.includes(target) && offers(one) && mentions(one, nameOf(target)))
  );
}

function fitsGroup(item: Item, end: Item | undefined, { links, targets }: Generated, system: System): boolean {
  if (targets?.test(system.evidence.endOf(item.path) ?? "")) return true;
  const owner = end && ownerOf(end);
  if (!links || !owner) return false;
  // A package that cannot be compared is a finding already.
  if (links === "packaged" || !owner.hasEntries) return true;
  const name = nameOf(end.path);
  return mentions(owner, name) || (name.includes("@.") && mentions(owner, nameOf(item.path)));
}
