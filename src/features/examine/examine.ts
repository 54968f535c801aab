import { version } from "../../../package.json";
import {
  counted,
  type Failure,
  hasCode,
  KnownGoodError,
  nextTurn,
  quoted,
  toFailure,
  verdictOf,
} from "../../domain/index.ts";
import { withoutCredentials } from "../../network/download/url.ts";
import { Progress } from "../scan/index.ts";
import type { ExamineContext, Run } from "./context.ts";
import { Evidence } from "./evidence.ts";
import { acceptedRule, findingOf } from "./findings.ts";
import type { Reference } from "./model.ts";
import { type Examined, examineOne } from "./one-system.ts";
import { Readers } from "./readers.ts";
import { Rules } from "./rules.ts";
import { acrossSystems } from "./several.ts";
import type { ComparedPackage, ExaminationLine, ExaminationSummary, ExamineOptions, FindingGroup } from "./types.ts";

const examplesPerGroup = 3;
const linesPerTurn = 1000;

/** Errors, then the findings by severity, then the low ones or their groups, and the summary. */
export async function* examine(
  roots: readonly string[],
  options: ExamineOptions,
  context: ExamineContext,
): AsyncGenerator<ExaminationLine> {
  const time = new Date().toISOString();
  if (roots.length === 0) throw new KnownGoodError("BAD_REQUEST", "examine needs the evidence to examine");
  using readers = new Readers(context.scanner.settings, options.progress ?? new Progress(), options);
  const rules = await Rules.load(options.rules ?? []);
  const baselines = await Promise.all((options.baselines ?? []).map((name) => baselineNamed(name, context)));
  const run: Run = { ...context, options, rules, readers, baselines, fetched: 0, refused: new Map() };
  const systems: Examined[] = [];
  const unread: { path: string; error: Failure }[] = [];
  for (const root of new Set(roots)) {
    options.onStage?.("listing");
    await using evidence = await Evidence.list(root, run).catch((error) => {
      // One system that cannot be read does not stop the others.
      if (roots.length === 1 || !hasCode(error, "UNREADABLE", "UNSUPPORTED_FORMAT", "NO_CONTENT")) throw error;
      unread.push({ path: withoutCredentials(root), error: toFailure(error) });
      return undefined;
    });
    if (evidence) systems.push(await examineOne(evidence, run));
  }

  const isSeveral = roots.length > 1;
  const from = ({ name }: Examined) => (isSeveral ? { evidence: name } : {});
  const errors = [
    ...unread,
    ...systems.flatMap((system) => system.errors.map((error) => ({ ...error, ...from(system) }))),
  ];
  yield* errors;
  const counts = { high: 0, medium: 0, low: 0, accepted: 0 };
  for (const finding of isSeveral
    ? acrossSystems(systems, options.all)
    : (systems[0] as Examined).findings.values().map((one) => findingOf(one, options.all))) {
    // Lets timers and signals have their turn during a long output.
    if (++counts[finding.severity] % linesPerTurn === 0 || finding.files) await nextTurn();
    yield finding;
  }
  const groups = new Map<string, FindingGroup>();
  for (const system of systems) {
    for (const one of system.low) {
      const { rule } = one.judgement;
      const group = groups.get(rule) ?? { group: rule, severity: "low", count: 0, examples: [] };
      groups.set(rule, group);
      if (group.count++ < examplesPerGroup) group.examples.push(one.path);
      if (++counts.low % linesPerTurn === 0) await nextTurn();
      if (options.all) yield { ...findingOf(one), evidence: isSeveral ? [system.name] : undefined };
    }
  }
  counts.accepted = groups.get(acceptedRule)?.count ?? 0;
  if (!options.all) yield* [...groups.values()].sort((left, right) => right.count - left.count);

  const sum = (count: (system: Examined) => number): number => systems.reduce((all, one) => all + count(one), 0);
  const references = systems.flatMap((system) => system.references);
  const summary: ExaminationSummary = {
    files: sum(({ files }) => files),
    verified: sum(({ verified }) => verified),
    ...counts,
    errors: errors.length,
    evidence: systems.map(({ name }) => name),
    time,
    version,
    packages: [...new Map(references.map((reference) => [reference.name, comparedOf(reference)])).values()],
    fetched: run.fetched,
    notRead: [
      ...unread.map(({ path, error }) => ({ path, reason: error.message })),
      ...systems.flatMap((system) => system.notRead.map((one) => ({ ...one, ...from(system) }))),
    ],
    notes: await adviceOn(systems, references, run),
  };
  yield { summary };
}

async function baselineNamed(name: string, { catalog }: ExamineContext): Promise<string> {
  const found = await catalog.packages.show(name);
  if (!found) throw new KnownGoodError("NOT_FOUND", `there is no package ${quoted(name)} to take as a baseline`);
  const verdict = verdictOf(found.tags);
  if (verdict === "good") return found.name;
  throw new KnownGoodError("CONFLICT", `${quoted(name)} is ${verdict}; only a good package can be a baseline`);
}

function comparedOf({ name, lacking, hasEntries }: Reference): ComparedPackage {
  return { name, compared: lacking ? "nothing" : hasEntries ? "all" : "content" };
}

/** The kind of upstream that has an ecosystem's packages, and how one is named. */
const upstreamsFor = {
  deb: ["apt+", "debian apt+URL --suite SUITE --keyring FILE"],
  rpm: ["yum+", "base yum+URL --keyring FILE"],
  npm: ["npm+", "npm npm+URL --keyring FILE"],
  pypi: ["pypi+", "pypi pypi+URL --allow-unsigned"],
};

async function adviceOn(systems: Examined[], references: Reference[], run: Run): Promise<string[]> {
  const notes: string[] = [];
  const lacking = references.filter((one) => one.lacking && one.installed?.state !== "removed");
  const upstreams = lacking.length > 0 ? await run.upstreams.list() : [];
  for (const [ecosystem, some] of Map.groupBy(lacking, ({ installed }) => installed?.ecosystem)) {
    const [kind, naming] = (ecosystem && upstreamsFor[ecosystem]) ?? [];
    const problem = `${counted(new Set(some.map(({ name }) => name)).size, `${ecosystem} package`)} could not be compared`;
    if (kind && !upstreams.some(({ place }) => place.toLowerCase().startsWith(kind)))
      notes.push(`${problem}; run \`knowngood upstreams add ${naming}\`, and examine again with --fetch`);
    else if (kind && !run.options.fetch) notes.push(`${problem}; examine again with --fetch`);
    else notes.push(`${problem}; get their files from a place that you trust, and \`knowngood add\` them`);
  }
  const partial = new Set(references.filter((one) => !one.lacking && !one.hasEntries).map(({ name }) => name));
  if (partial.size > 0)
    notes.push(
      `links, modes and owners were not compared for ${counted(partial.size, "package")}; add them again, or examine with --fetch`,
    );
  for (const { name, files, hasPlan, errors } of systems) {
    // Then the errors say why.
    if (files === 0 && errors.length > 0) continue;
    if (files === 0) notes.push(`there are no files in ${quoted(name)}; is it mounted?`);
    else if (!hasPlan)
      notes.push(
        `${quoted(name)} has no list of system packages that can be read; if it is a system's root, \`knowngood add\` a clean copy and name that with --baseline`,
      );
  }
  return notes;
}
