import { hasCode, toFailure } from "../../domain/index.ts";
import {
  findInventories,
  type Installed,
  readAccounts,
  readDpkgLinksAndModes,
  unlistedPackage,
  unreadInventories,
} from "../../formats/inventories/index.ts";
import { Comparison } from "./comparison.ts";
import { describeUnverified, openArchives } from "./contents.ts";
import type { Run } from "./context.ts";
import type { Evidence } from "./evidence.ts";
import { bySeverity, folded, withAcceptance } from "./findings.ts";
import { judge, System } from "./judge/index.ts";
import type { Item, Judged, Reference } from "./model.ts";
import { familyOf, isTrusted, newReference, referencesFor } from "./references.ts";

export interface Examined extends Pick<Evidence, "name" | "errors" | "notRead"> {
  /** High and medium, most severe first. */
  findings: Judged[];
  low: Judged[];
  files: number;
  verified: number;
  references: Reference[];
  hasPlan: boolean;
}

/** So many packages are tried as the owners of known programs that no installed one has. */
const mostUnlisted = 100;

export async function examineOne(evidence: Evidence, run: Run): Promise<Examined> {
  const { onStage } = run.options;
  if (evidence.holdsOwnData) run.onOwnData?.();
  const onProblem = (path: string, error: unknown): void =>
    hasCode(error, "NO_CONTENT") ? evidence.skip(path, error.message) : evidence.report(path, toFailure(error));
  const comparison = new Comparison(evidence, await readAccounts(evidence, onProblem), run);
  const isOwned = (path: string): boolean => isAccountedFor(evidence.items.get(path));

  const inventories = Map.groupBy(evidence.listed ? [] : findInventories(evidence), ({ depth }) => depth);
  for (const [depth, some] of [...inventories].sort(([left], [right]) => left - right)) {
    const installed: Installed[][] = [];
    for (const { path, read } of some) {
      if (depth > 0 && isOwned(path)) continue;
      installed.push((await read(onProblem).catch((error) => onProblem(path, error))) ?? []);
    }
    const references = await referencesFor(installed.flat(), evidence, run);
    onStage?.("comparing");
    await comparison.compare(references);
  }
  const hasInventory = comparison.references.some(({ installed }) => /deb|rpm/.test(installed?.ecosystem ?? ""));
  comparison.ignoresCase = !hasInventory;
  await comparison.compare(run.baselines.map((name) => newReference(name)));

  onStage?.("reading what was not verified");
  await describeUnverified(evidence, run);
  if (hasInventory) await compareUnlisted(evidence, comparison, run);
  const badMembers = await openArchives(evidence, run);
  run.readers.rest();
  for (const { path, what } of unreadInventories(evidence, isOwned))
    evidence.skip(path, `it was not read as an inventory: ${what}`);

  const hasPlan = hasInventory || run.baselines.length > 0;
  // A list has said once that it shows no package database.
  const dpkg = await readDpkgLinksAndModes(evidence, evidence.listed ? () => {} : onProblem);
  const judged = await judge(new System(evidence, comparison, dpkg, run, hasPlan));
  const low: Judged[] = [];
  const other: Judged[] = [];
  for (const some of [judged, badMembers]) {
    for (const one of some.values().map((each) => withAcceptance(each, run.rules)))
      (one.judgement.severity === "low" ? low : other).push(one);
  }
  const findings = folded(other).sort(bySeverity);
  const programs = findings.filter(({ item, covers }) => item?.facts?.program && !covers);
  if (programs.length > 0 && !evidence.listed)
    await (await import("./program-facts.ts")).addProgramFacts(programs, evidence, run);
  const countFiles = (test: (item: Item) => unknown): number =>
    evidence.items.values().reduce((count, item) => count + (item.kind === "file" && test(item) ? 1 : 0), 0);
  return {
    name: evidence.name,
    errors: evidence.errors,
    notRead: evidence.notRead,
    findings: findings.sort(bySeverity),
    low,
    files: countFiles(() => true),
    verified: countFiles(({ verifiedBy }) => verifiedBy),
    references: comparison.references,
    hasPlan,
  };
}

function isAccountedFor(item: Item | undefined): boolean {
  return Boolean(item?.verifiedBy?.installed ?? item?.expected?.reference.installed ?? item?.claimed);
}

/** A package that was unpacked by hand, or struck from the list with all its traces, still shows by its programs. */
async function compareUnlisted(evidence: Evidence, comparison: Comparison, run: Run): Promise<void> {
  const families = new Set(comparison.references.map(({ name }) => familyOf(name)));
  const names = new Set<string>();
  for (const item of evidence.items.values()) {
    if (!item.facts?.program || item.facts.knownAs || isAccountedFor(item)) continue;
    for (const name of item.facts.packages ?? []) {
      if (name.split(":")[3] === "linux" && !families.has(familyOf(name)) && names.size < mostUnlisted) names.add(name);
    }
  }
  const references: Reference[] = [];
  for (const name of names) {
    const [vendor, product = "", version, os, arch] = name.split(":");
    const found = await run.catalog.packages.show(name);
    if (found && isTrusted(found))
      references.push(newReference(name, unlistedPackage({ vendor, product, version, os, arch }, evidence)));
  }
  await comparison.compare(references);
}
