export interface Row {
  work: string;
  measured: string;
  baseline?: string;
  ratio?: number;
  target?: [text: string, met: boolean];
}

export function report({ work, measured, baseline = "", ratio, target }: Row): void {
  const verdict = target ? `${target[0]}: ${target[1] ? "met" : "**missed**"}` : "";
  console.log(`| ${work} | ${measured} | ${baseline} | ${ratio?.toFixed(2) ?? ""} | ${verdict} |`);
}

export const seconds = (value: number): string => `${value.toFixed(2)} s`;
export const millis = (value: number): string => `${value.toFixed(value < 20 ? 1 : 0)} ms`;
export const megabytes = (bytes: number): string => `${Math.round(bytes / 1e6)} MB`;
export const perSecond = (value: number): string =>
  value >= 1e6 ? `${(value / 1e6).toFixed(1)}M/s` : `${(value / 1e3).toFixed(1)}k/s`;

export function percentile(values: readonly number[], share: number): number {
  return values.toSorted((left, right) => left - right)[
    Math.min(values.length - 1, Math.floor(values.length * share))
  ] as number;
}

export const median = (values: readonly number[]): number => percentile(values, 0.5);

/** The median of each contestant. They take turns, so that a slow minute of the machine hits them all. */
export async function inTurns<Name extends string>(
  rounds: number,
  contestants: Record<Name, () => Promise<number>>,
): Promise<Record<Name, number>> {
  const entries = Object.entries<() => Promise<number>>(contestants);
  const samples = entries.map((): number[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [at, [, measure]] of entries.entries()) samples[at]?.push(await measure());
  }
  return Object.fromEntries(entries.map(([name], at) => [name, median(samples[at] ?? [])])) as Record<Name, number>;
}
