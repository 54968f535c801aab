import { counted, nameOf, quoted } from "../../../domain/index.ts";
import { privilegesOf } from "../attributes.ts";
import type { Expectation, Item, Judged, Judgement, Reference } from "../model.ts";
import { low, mentions, type System } from "./system.ts";

// Findings about a package as a whole: it cannot be compared, is not listed, or lacks files.

/** Source files of a package that cannot be compared are named one by one only if they are as few as this. */
const fewSources = 10;

/** `items` are the paths that the evidence says are its own, and that nothing verified. */
export function* judgeUnverifiable(reference: Reference, items: Item[], system: System): Generator<Judged> {
  const { name, installed, lacking } = reference;
  if (!installed || !lacking) return;
  const isUnknown = ({ facts }: Item): boolean => facts?.verdict === "unknown";
  const sources = items.filter((item) => isUnknown(item) && !item.facts?.program && system.isProgram(item));
  const listsSources = sources.length <= fewSources;
  const covered: Judgement = {
    finding: "unverifiable",
    severity: "medium",
    reason: lacking.reason,
    rule: "inventory",
    package: name,
  };
  const covers: Judged[] = [];
  let listed = 0;
  for (const item of items) {
    const { path } = item;
    const concern = concernOf(item, listsSources, system);
    if (!concern) {
      covers.push({ path, item, judgement: covered });
      continue;
    }
    listed++;
    const reason = `${concern}, which only the system's own list gives to this package`;
    const rule = system.rules.placeAt(path, false)?.name ?? "program";
    yield { path, item, judgement: { ...covered, finding: "unowned", reason, rule } };
  }
  // A baseline has verified all of it, or it is gone but for its entry.
  if (items.length === 0 && !lacking.isBad && (reference.files > 0 || installed.state)) return;
  const unlisted =
    installed.state === "unlisted" ? "it is not in dpkg's status, though its list of files is there; " : "";
  const more = listed > 0 ? `, of which ${listed} ${listed === 1 ? "is" : "are"} listed` : "";
  const reason = `${unlisted}${installed.doubt ? `${installed.doubt.reason}; ` : ""}${lacking.reason}, so ${counted(items.length, "path")} could not be compared${more}`;
  const severity = lacking.isBad || unlisted ? "high" : "medium";
  const finding = lacking.isBad ? "bad" : "unverifiable";
  yield { path: installed.record, judgement: { finding, severity, reason, rule: "inventory", package: name }, covers };
}

function concernOf(item: Item, listsSources: boolean, system: System): string | undefined {
  const { facts } = item;
  const [privilege] = privilegesOf(item);
  const isInPlace = system.rules.placeAt(item.path, false)?.severity === "high";
  if (privilege) return `it is a program with ${privilege}`;
  if (!facts) return isInPlace && item.kind === "symlink" ? `it is a link to ${quoted(item.target ?? "")}` : undefined;
  if (facts.program && facts.knownAs) return `it is a program that is known as ${quoted(facts.knownAs[0] ?? "")}`;
  if (facts.verdict !== "unknown") return undefined;
  if (facts.program || (listsSources && system.isProgram(item))) return "it is an unknown program";
  return isInPlace ? "it is an unknown file in a place where persistence lives" : undefined;
}

/** A package of the catalog, whose files are there as it ships them, and which the inventory does not have. */
export function judgeUnlisted({ name }: Reference, items: Item[], system: System): Judged | undefined {
  const isRunnable = ({ kind, mode = 0 }: Item): boolean => kind === "file" && (mode & 0o111) !== 0;
  const programs = items.filter(isRunnable);
  const item = programs.find(({ path }) => /\/s?bin\//.test(path)) ?? programs[0] ?? items[0];
  if (!item) return undefined;
  const reason = `it belongs to a known package that is not installed, of which ${counted(items.length, "path")} ${items.length === 1 ? "is" : "are"} there`;
  const severity = programs.length > 0 ? "high" : "medium";
  const judgement: Judgement = { finding: "unowned", severity, reason, rule: "inventory", package: name };
  const covers = items.length > 1 ? items.map((one) => ({ path: one.path, item: one, judgement })) : undefined;
  return { path: item.path, item, judgement: system.ranked(item.path, false, judgement), covers };
}

export function* judgeDoubts({ comparison }: System): Generator<Judged> {
  const seen = new Set<unknown>();
  for (const { name, installed, lacking } of comparison.references) {
    if (!installed?.doubt || lacking || seen.has(installed)) continue;
    seen.add(installed);
    yield {
      path: installed.record,
      judgement: { ...installed.doubt, severity: "medium", rule: "inventory", package: name },
    };
  }
}

/** A diversion counts only if a trusted script of the package that it names asks for it. */
export function* judgeDiversions(system: System): Generator<Judged> {
  const { comparison, evidence } = system;
  for (const expected of comparison.diverted) {
    const { from, by } = expected.diverted as NonNullable<Expectation["diverted"]>;
    const diverters = comparison.references.filter(({ installed }) => by && installed?.name.product === by);
    const item = evidence.at(from);
    const isAsked = (one: Reference): boolean =>
      /dpkg-divert/.test(one.scripts) &&
      (system.isScripted(evidence.placeOf(from)) || mentions(one, nameOf(from)) || item?.verifiedBy === one);
    if (
      diverters.some(
        (one) => isAsked(one) || (!one.hasEntries && (item?.claimed?.reference ?? item?.verifiedBy) === one),
      )
    )
      continue;
    const who = by ? `in the name of ${by}, whose scripts do not ask for it` : "locally";
    if (item && !item.verifiedBy && !item.expected) {
      item.expected = expected;
      continue;
    }
    const judgement: Judgement = {
      finding: item ? "misplaced" : "missing",
      severity: expected.isProgram && item ? "high" : "medium",
      reason: `it was diverted to ${quoted(expected.path)} ${who}`,
      rule: "inventory",
      package: expected.reference.name,
    };
    yield { path: evidence.placeOf(from), item, judgement: system.ranked(evidence.placeOf(from), false, judgement) };
  }
}

export function* judgeMissing(system: System): Generator<Judged> {
  const { comparison, rules } = system;
  const absent = Map.groupBy(comparison.missing.keys(), (path) => rules.optionalAt(path));
  // Small images leave out all of a kind, such as manual pages. One that is gone alone was removed.
  const isLeftOut = (kind: string): boolean =>
    (absent.get(kind)?.length ?? 0) >= Math.max(10, (comparison.optionalCounts.get(kind) ?? 0) / 3);
  for (const [kind, paths] of absent) {
    for (const path of paths) {
      const { reference, kind: what, isProgram } = comparison.missing.get(path) as Expectation;
      const shipper = reference.lacking
        ? "the system's own list"
        : reference.installed
          ? "its package"
          : "the baseline";
      const reason = `it is not there, and ${shipper} has ${what === "symlink" ? "a link" : isProgram ? "a program" : "a file"} here`;
      const group = reference.installed ? undefined : rules.generatedAt(path, what === "symlink");
      const lowRule = kind && isLeftOut(kind) ? `${kind} left out` : group && !rules.placeAt(path, false) && group.name;
      const fold = {
        key: `missing ${reference.name}`,
        over: reference.installed ? 3 : 50,
        reason: `that ${shipper} has are not there`,
      };
      const judgement: Judgement = lowRule
        ? low(lowRule, reason, "missing")
        : { finding: "missing", severity: "medium", reason, rule: "packaged", fold };
      yield { path, judgement: { ...judgement, package: reference.name } };
    }
  }
}
