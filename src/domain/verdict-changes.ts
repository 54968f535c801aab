import { cautionOf, type Verdict } from "./tags.ts";
import { grouped } from "./text.ts";

/** How many files a write moved from one verdict to another. A file that has no record is `unknown`. */
export interface VerdictChange {
  from: Verdict;
  to: Verdict;
  count: number;
  /** Only for files that left `bad`: the strongest digest of some of them. */
  examples?: string[];
}

export const examplesPerChange = 10;

/** One entry for each pair of verdicts, with those that left `bad` first. */
export function sumOfChanges(changes: readonly VerdictChange[]): VerdictChange[] {
  const real = changes.filter(({ from, to, count }) => from !== to && count > 0);
  const sums = [...Map.groupBy(real, ({ from, to }) => `${from} ${to}`).values()].map((alike): VerdictChange => {
    const { from, to } = alike[0] as VerdictChange;
    const count = alike.reduce((sum, change) => sum + change.count, 0);
    if (from !== "bad") return { from, to, count };
    return { from, to, count, examples: alike.flatMap(({ examples = [] }) => examples).slice(0, examplesPerChange) };
  });
  return sums.sort(
    (left, right) => cautionOf(right.from) - cautionOf(left.from) || cautionOf(left.to) - cautionOf(right.to),
  );
}

export function countBecoming(verdict: Verdict, changes: readonly VerdictChange[]): number {
  return changes.reduce((sum, { to, count }) => sum + (to === verdict ? count : 0), 0);
}

/** Such as `2 from bad to unknown, 1,040 from unknown to good`. */
export function describeChanges(changes: readonly VerdictChange[]): string {
  return changes.map(({ from, to, count }) => `${grouped(count)} from ${from} to ${to}`).join(", ") || "none";
}

/** A line for each example of a file that is no longer `bad`, and one for the rest. */
export function describeExamples(changes: readonly VerdictChange[]): string[] {
  return changes.flatMap(({ to, count, examples = [] }) => [
    ...examples.map((digest) => `from bad to ${to}: ${digest}`),
    ...(examples.length > 0 && count > examples.length ? [`and ${grouped(count - examples.length)} more`] : []),
  ]);
}
