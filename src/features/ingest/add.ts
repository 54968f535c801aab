import {
  awaitedLater,
  type Failure,
  KnownGoodError,
  quoted,
  sumOfChanges,
  type VerdictChange,
} from "../../domain/index.ts";
import { repositoryKindOf, withoutSecrets } from "../../network/download/index.ts";
import { Progress, type ScanOptions, type Skipped } from "../scan/index.ts";
import type { AddedPackage } from "./added-package.ts";
import type { Destination, PlannedPackage } from "./destination.ts";
import type { DownloadSettings, RepositoryFilter } from "./downloads.ts";
import { checkedOptions, type PackageOptions } from "./options.ts";
import { type Plan, planPackages } from "./planning.ts";

export interface PathFailure {
  path: string;
  error: Failure;
}

export interface AddOptions extends PackageOptions, ScanOptions, RepositoryFilter {
  /** For encrypted zip, 7z and RAR archives, at any depth. `infected` is tried after it. It is never stored. */
  password?: string;
  /** Gives the same result, and stores and changes nothing. */
  dryRun?: boolean;
  /** Called as soon as a package is durable. */
  onPackage?(added: AddedPackage): void;
  /** Called for each file that fails. Without it, `add` throws if no package at all could be added. */
  onFailure?(failure: PathFailure): void;
}

export interface AddResult {
  packages: AddedPackage[];
  /** Those of all the packages together. */
  verdictChanges: VerdictChange[];
  /** Files that were read, not counting what lay inside archives. */
  files: number;
  bytes: number;
  skipped: Skipped;
  failed: number;
  /** The first thousand. */
  failures: PathFailure[];
  /** What the caller should hear about the places, such as that one was not verified. */
  notes: string[];
}

export interface AddContext {
  destination: Destination;
  downloads: DownloadSettings;
  by?: string;
  /** Paths that are never read. */
  own: readonly string[];
}

/** Each place becomes a package. With `options.package`, all of them become that one, each under its own name. */
export async function addPlaces(
  places: readonly string[],
  options: AddOptions,
  context: AddContext,
): Promise<AddResult> {
  checkedOptions(options);
  const notes = verificationNotes(places, options);
  const { progress = new Progress() } = options;
  const result = { packages: [] as AddedPackage[], failed: 0, failures: [] as PathFailure[] };
  const onFailure = (path: string, error: Failure): void => {
    if (result.failed++ < 1000) result.failures.push({ path, error });
    options.onFailure?.({ path, error });
  };
  const run = {
    ...options,
    progress,
    onFailure,
    onNote: (note: string) => void notes.push(note),
    curated: true,
    by: context.by,
  };

  const plans = planPackages(places, run, context);
  await (options.dryRun ? rehearseAll : buildEach)(plans, context.destination, (added) => {
    result.packages.push(added);
    options.onPackage?.(added);
  });

  const [first] = result.failures;
  if (first && result.packages.length === 0 && !options.onFailure) {
    throw new KnownGoodError(first.error.code, first.error.message);
  }
  const verdictChanges = sumOfChanges(result.packages.flatMap((added) => added.verdictChanges));
  notes.push(...progress.notes);
  return { ...result, notes, verdictChanges, files: progress.files, bytes: progress.bytes, skipped: progress.skipped };
}

function verificationNotes(places: readonly string[], { keyring }: AddOptions): string[] {
  const ofKinds = (...kinds: string[]) =>
    places.filter((place) => kinds.includes(repositoryKindOf(place) ?? "")).map(withoutSecrets);
  const [unsignable] = keyring === undefined ? [] : ofKinds("pypi", "oci");
  if (unsignable)
    throw new KnownGoodError("BAD_REQUEST", `${quoted(unsignable)} has no signatures that a keyring could verify`);
  const unverified = keyring === undefined ? ofKinds("apt", "yum") : [];
  return unverified.map((place) => `${place} is unverified: without --keyring, no signature was checked`);
}

const readAhead = 3;

type Report = (added: AddedPackage) => void;

/** One archive keeps only one thread busy, so the next few downloads are read meanwhile. They are published in order. */
async function buildEach(plans: AsyncIterable<Plan>, destination: Destination, report: Report): Promise<void> {
  async function build(given: Plan, turn: Promise<void> | undefined): Promise<void> {
    await using plan = given;
    if ("unchanged" in plan) await turn;
    const added = "unchanged" in plan ? plan.unchanged : await buildInTurn(plan, turn, destination);
    if (added) report(added);
  }
  const running: Promise<void>[] = [];
  try {
    for await (const plan of plans) {
      running.push(awaitedLater(build(plan, running.at(-1))));
      while (running.length > (plan.standsAlone ? readAhead : 0)) await running.shift();
    }
    for (const one of running) await one;
  } finally {
    await Promise.allSettled(running);
  }
}

async function buildInTurn(
  { inputs, run, standsAlone }: PlannedPackage & Pick<Plan, "standsAlone">,
  turn: Promise<void> | undefined,
  destination: Destination,
): Promise<AddedPackage | undefined> {
  if (!standsAlone) {
    await turn;
    return destination.build(inputs, run);
  }
  // They wait, so that results and failures come in the order of their places.
  const failures: [string, Failure][] = [];
  const added = await destination.build(inputs, {
    ...run,
    turn,
    onFailure: (...failure) => void failures.push(failure),
  });
  for (const failure of failures) run.onFailure(...failure);
  return added;
}

/** All at once, since each package must see what the ones before it would have changed. */
async function rehearseAll(plans: AsyncIterable<Plan>, destination: Destination, report: Report): Promise<void> {
  const unchanged: AddedPackage[] = [];
  async function* changed(): AsyncGenerator<PlannedPackage> {
    for await (await using plan of plans) {
      if ("unchanged" in plan) unchanged.push(plan.unchanged);
      else yield plan;
    }
  }
  const rehearsed = await destination.rehearse(changed());
  for (const added of [...unchanged, ...rehearsed]) report(added);
}
