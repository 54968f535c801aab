import { privilegesOf } from "../attributes.ts";
import { byWhom } from "../contents.ts";
import type { Facts, Item, Judgement } from "../model.ts";
import type { Generated } from "../rules.ts";
import { judgeChanged } from "./changed.ts";
import { type Misfit, misfitOf } from "./generated.ts";
import { judgeLink } from "./links.ts";
import { low, type System } from "./system.ts";
import { copyRule, judgeInstalledCopy, judgeUnowned } from "./unowned.ts";

// The order in which one path that was not verified is held against each explanation for it.

/** `claimed` leaves it to the finding about its package, which could not be compared. */
type Outcome = Judgement | "claimed" | undefined;

const notCompared = low("not compared", "the catalog lacks its package's links and control files", "unverifiable");
const inGroup = (name: string): Judgement => low(name, "the system writes such files, so it was not verified");

export async function judgePath(item: Item, system: System): Promise<Outcome> {
  const { path, kind, facts, expected, claimed } = item;
  if (facts?.verdict === "bad") {
    const reason = `it is bad${byWhom(facts)}`;
    return { finding: "bad", severity: "high", reason, rule: "bad", package: expected?.reference.name };
  }
  if (expected && isBinding(item, system)) return judgeChanged(item, expected, system);
  if (kind === "folder") return undefined;
  if (facts) return judgeFile(item, facts, system);
  const judgement = kind === "symlink" ? judgeLink(item, system) : judgeSpecial(item, system);
  if (judgement.severity === "low" || !claimed) return judgement;
  if (claimed.reference.lacking) return "claimed";
  // Its package is in the catalog from before links were kept.
  return system.rules.placeAt(path, false) ? { ...judgement, severity: "medium" } : notCompared;
}

/** Whether it is a finding that the path differs from what is expected there. */
function isBinding({ path, kind, expected }: Item, { rules, evidence }: System): boolean {
  if (!expected || expected.volatile || expected.rewritten) return false;
  const group = rules.generatedAt(path, kind === "symlink");
  // A package ships /var/run as a folder, and its script makes it a link.
  if (kind === "symlink" && expected.kind === "folder") return !group?.targets?.test(evidence.endOf(path) ?? "");
  // A baseline has logs and caches of its own. What its rules read line by line is no such thing.
  return expected.reference.installed !== undefined || !group || Boolean(group.lines ?? rules.placeAt(path, false));
}

function judgeSpecial({ path }: Item, system: System): Judgement {
  const group = system.rules.generatedAt(path, false);
  if (group && (group.holds === "devices" || /^\/(dev|run|var)\//.test(path))) return inGroup(group.name);
  const reason = "no package has this device, pipe or socket";
  return system.ranked(path, false, { finding: "unowned", severity: "medium", reason, rule: "unowned" });
}

async function judgeFile(item: Item, facts: Facts, system: System): Promise<Outcome> {
  const { path, claimed, expected } = item;
  const isPlain = !system.isProgram(item) && privilegesOf(item).length === 0;
  const isClaimed = claimed?.reference.lacking !== undefined;
  if (isClaimed && facts.differsFromClaim) {
    const reason = "it differs even from the checksum that the system itself has for it";
    const ranking = isPlain
      ? ({ severity: "medium", rule: "inventory" } as const)
      : ({ severity: "high", rule: "program" } as const);
    return system.ranked(path, false, { finding: "modified", ...ranking, reason, package: claimed.reference.name });
  }
  const group = system.rules.generatedAt(path, false);
  const misfit = group && (await misfitOf(item, facts, group, system));
  if (group && !misfit) return inGroup(group.name);
  if (expected?.volatile && isPlain && !misfit && !system.rules.placeAt(path, false))
    return inGroup("files made by packages");
  // A claim without a checksum does not account for what a group's own rules find odd.
  if (isClaimed && (!misfit?.severity || claimed.md5 || claimed.sha256)) return "claimed";
  if (claimed?.isControl && facts.program !== "binary") return notCompared;
  const copy = await judgeInstalledCopy(item, facts, system);
  if (copy && (!misfit || copy.rule === copyRule)) return copy;
  const judgement = judgeUnowned(item, facts, system);
  if (group && misfit) return judgement.severity === "low" ? judgement : asMisfit(judgement, group, misfit);
  // Each bad member is a finding of its own.
  return facts.inside?.bad && isPlain ? undefined : judgement;
}

function asMisfit(judgement: Judgement, { name, holds }: Generated, misfit: Misfit): Judgement {
  // Most of what lies in a bin folder was never meant for the group of launchers.
  if (holds === "scripts") return judgement;
  const severity = misfit.severity ?? judgement.severity;
  const fold = { key: `misfit ${name} ${severity}`, over: 50, reason: `do not fit among ${name}` };
  return { ...judgement, severity, reason: `it does not fit among ${name}: ${misfit.reason}`, rule: name, fold };
}
