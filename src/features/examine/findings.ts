import { compareText, counted } from "../../domain/index.ts";
import { octal, privilegesOf } from "./attributes.ts";
import { type Judged, type Judgement, severities } from "./model.ts";
import type { Accepted, Rules } from "./rules.ts";
import type { Finding, FindingKind } from "./types.ts";

// From judgements to the findings that are shown: accepted, folded by cause, and in order.

export const acceptedRule = "accepted";
// biome-ignore format: within one severity
const kindOrder: FindingKind[] = ["bad", "modified", "misplaced", "wrong-version", "mode-changed", "link-changed", "unowned", "missing", "unverifiable", "generated"];
const typesOfKinds = {
  symlink: "inode/symlink",
  hardlink: "inode/symlink",
  folder: "inode/directory",
  special: "inode/special",
};

const namedFiles = 1000;

export function findingOf(judged: Judged, all = false): Finding {
  const { item, member, judgement, covers } = judged;
  const { path, finding, sha256, mode, capabilities, linkTarget } = identityOf(judged);
  const { severity, reason, rule } = judgement;
  const { facts, modified } = item ?? {};
  return {
    path,
    finding,
    severity,
    reason,
    rule,
    package: judgement.package,
    verdict: member ? "bad" : (facts?.verdict ?? (item?.kind === "file" && item.sha256 ? "good" : undefined)),
    sha256,
    type:
      member?.type ?? facts?.mediaType ?? (item && item.kind !== "file" ? typesOfKinds[item.kind] : item?.mediaType),
    size: item?.kind === "file" && !Number.isNaN(item.size) ? item.size : undefined,
    mode,
    uid: item?.uid,
    gid: item?.gid,
    capabilities,
    mtime: modified === undefined ? undefined : (new Date(modified).toJSON() ?? undefined),
    linkTarget,
    members: facts?.inside?.differing,
    count: covers?.length,
    files: covers?.slice(0, all ? undefined : namedFiles).map(identityOf),
  };
}

/** What tells one state of a path from another. */
function identityOf({ path, item, member, judgement }: Judged): NonNullable<Finding["files"]>[number] {
  const sha256 = member?.sha256 ?? item?.facts?.sha256 ?? item?.sha256;
  const mode = item?.mode === undefined ? undefined : octal(item.mode);
  return { path, finding: judgement.finding, sha256, mode, capabilities: item?.capabilities, linkTarget: item?.target };
}

/** What was accepted is the file as it was then. Other bytes, a new privilege or a `bad` verdict bring it back. */
function isAccepted(one: Judged, accepted: Accepted): boolean {
  const { finding, sha256, mode, capabilities, linkTarget } = identityOf(one);
  const name = one.judgement.package;
  const needsMode = finding === "mode-changed" || (one.item !== undefined && privilegesOf(one.item).length > 0);
  return (
    accepted.sha256 === sha256 &&
    accepted.linkTarget === linkTarget &&
    (accepted.finding ?? (finding === "bad" ? undefined : finding)) === finding &&
    (accepted.mode ?? (needsMode ? undefined : mode)) === mode &&
    accepted.capabilities === capabilities &&
    (accepted.package ?? name) === name
  );
}

export function withAcceptance(one: Judged, rules: Rules): Judged {
  if (rules.acceptedAt(one.path).length === 0) return one;
  const accepts = (each: Judged): boolean => rules.acceptedAt(each.path).some((rule) => isAccepted(each, rule));
  if (one.judgement.severity === "low" || !accepts(one) || !(one.covers ?? []).every(accepts)) return one;
  return { ...one, judgement: { ...one.judgement, severity: "low", rule: acceptedRule, fold: undefined } };
}

export function bySeverity(left: Judged, right: Judged): number {
  const rank = ({ judgement: { severity, finding } }: Judged): number =>
    severities.indexOf(severity) * kindOrder.length + kindOrder.indexOf(finding);
  const suspicion = ({ judgement }: Judged): number => judgement.suspicion ?? 0;
  return rank(left) - rank(right) || suspicion(right) - suspicion(left) || compareText(left.path, right.path);
}

/** One cause is one finding, which is as severe as the worst that it covers. */
export function folded(judged: Judged[]): Judged[] {
  const keys = new Set(judged.map(({ judgement }) => judgement.fold?.key));
  // What another version lacks, or has under other names, is a part of that.
  const keyOf = ({ judgement: { fold, finding, package: name } }: Judged): string | undefined =>
    finding === "missing" && keys.has(`version ${name}`) ? `version ${name}` : fold?.key;
  return [...Map.groupBy(judged, keyOf)].flatMap(([key, covers]) => {
    const [worst] = covers.sort(bySeverity) as [Judged];
    const fold = covers.find(({ judgement }) => judgement.fold?.key === key)?.judgement.fold;
    if (!fold || covers.length <= fold.over) return covers;
    const judgement: Judgement = {
      ...worst.judgement,
      finding: fold.finding ?? worst.judgement.finding,
      reason: `${counted(covers.length, "path")} ${fold.reason}`,
    };
    return fold.path
      ? { path: fold.path, judgement: { ...judgement, package: undefined }, covers }
      : { ...worst, judgement, covers };
  });
}
