import { bySeverity, findingOf } from "./findings.ts";
import type { Judged } from "./model.ts";
import type { Examined } from "./one-system.ts";
import type { Finding } from "./types.ts";

/** With fewer systems, one of them is no minority. */
const fewestForRarity = 3;
const rareShare = 0.1;

/** A finding that several systems share becomes one. What stands on few of them is raised, and comes first. */
export function* acrossSystems(systems: readonly Examined[], all?: boolean): Generator<Finding> {
  const merged = new Map<string, { judged: Judged; evidence: string[] }>();
  for (const { name, findings } of systems) {
    for (const judged of findings) {
      const { path, finding, sha256, linkTarget, mode, files, package: owner } = findingOf(judged);
      const key = JSON.stringify([
        path,
        finding,
        sha256,
        linkTarget,
        mode,
        owner,
        files && Bun.hash(JSON.stringify(files)).toString(),
      ]);
      if (!merged.get(key)?.evidence.push(name)) merged.set(key, { judged, evidence: [name] });
    }
  }
  // Each system has its own host keys and settings. A path that is a finding on all of them is not rare.
  const byPath = Map.groupBy(merged.values(), ({ judged }) => judged.path);
  const mostForRare = systems.length < fewestForRarity ? 0 : Math.max(1, systems.length * rareShare);
  for (const one of merged.values()) {
    const { judgement, path } = one.judged;
    const variants = byPath.get(path) ?? [];
    const varies = variants.length > systems.length / 2;
    if (one.evidence.length > mostForRare || varies) continue;
    const reason = `${judgement.reason}; it is rare among these systems`;
    const raised = judgement.severity === "medium" ? ({ severity: "high", rule: "rare" } as const) : {};
    one.judged = { ...one.judged, judgement: { ...judgement, reason, ...raised } };
  }
  const rank = ({ judged }: { judged: Judged }): number => (judged.judgement.severity === "high" ? 0 : 1);
  const ordered = [...merged.values()].sort(
    (left, right) =>
      rank(left) - rank(right) || left.evidence.length - right.evidence.length || bySeverity(left.judged, right.judged),
  );
  for (const { judged, evidence } of ordered) yield { ...findingOf(judged, all), systems: evidence.length, evidence };
}
