import { itemsOf, mapAhead, type NameParts, nameKey, packageNameOf, verdictOf } from "../../domain/index.ts";
import type { Installed } from "../../formats/inventories/index.ts";
import type { CataloguedPackage, Run } from "./context.ts";
import type { Evidence } from "./evidence.ts";
import { fetchPackages, keyOf } from "./fetch.ts";
import type { Reference } from "./model.ts";

// From what the evidence claims to be installed, to the packages of the catalog that can speak for it.

export const askedAhead = 8;
/** What the catalog adds to a version whose name other bytes had taken. */
const distinction = /^\+([0-9a-f]{12}|signed|unsigned|py\d[\w.]*)$/;

export function newReference(name: string, installed?: Installed, lacking?: Reference["lacking"]): Reference {
  return { name, installed, lacking, hasEntries: false, scripts: "", files: 0 };
}

export const familyOf = (name: string): string => nameKey(name).split(":", 2).join(":");

export const isTrusted = ({ tags, complete }: CataloguedPackage): boolean => complete && verdictOf(tags) === "good";

export async function referencesFor(installed: Installed[], evidence: Evidence, run: Run): Promise<Reference[]> {
  const find = (some: Installed[]) => Array.fromAsync(mapAhead(some, askedAhead, (one) => candidatesFor(one, run)));
  const candidates = new Map((await find(installed)).map((found, at) => [installed[at] as Installed, found]));
  const lacking = (): Installed[] => installed.filter((one) => isWorthFetching(one, candidates.get(one) ?? []));
  if (run.options.fetch) {
    await fetchPackages(lacking, evidence, run, async (asked) => {
      for (const [at, found] of (await find(asked)).entries()) candidates.set(asked[at] as Installed, found);
    });
  }
  const chosen = mapAhead(candidates, askedAhead, ([one, found]) => choose(one, found, evidence, run));
  return (await Array.fromAsync(chosen)).flat();
}

function isWorthFetching({ state }: Installed, candidates: CataloguedPackage[]): boolean {
  return state !== "removed" && !candidates.some((one) => isTrusted(one) || verdictOf(one.tags) === "bad");
}

async function candidatesFor({ name, otherVersion }: Installed, { catalog }: Run): Promise<CataloguedPackage[]> {
  const within = packageNameOf(name).family;
  const family = await Array.fromAsync(itemsOf((cursor) => catalog.packages.list({ within, cursor, limit: 100 })));
  const claims = [name, ...(otherVersion ? [{ ...name, version: otherVersion }] : [])];
  return family.filter((candidate) => claims.some((claim) => isRelease(candidate.name, claim)));
}

/** Any build of it. What the claim leaves open, such as a wheel's platform, may be anything. */
function isRelease(name: string, claim: NameParts): boolean {
  const [, , version = "", , arch] = nameKey(name).split(":");
  const [, , wanted = "", , wantedArch] = nameKey(packageNameOf(claim).full).split(":");
  const isVersion =
    version === wanted || (version.startsWith(wanted) && distinction.test(version.slice(wanted.length)));
  return (isVersion || wanted === "") && (!wantedArch || arch === wantedArch);
}

async function choose(
  installed: Installed,
  candidates: CataloguedPackage[],
  evidence: Evidence,
  run: Run,
): Promise<Reference[]> {
  const trusted = candidates.filter(isTrusted);
  if (trusted.length === 1) return [newReference(trusted[0]?.name as string, installed)];
  if (trusted.length === 0) {
    const other = candidates.find(({ tags }) => verdictOf(tags) === "bad") ?? candidates[0];
    const name = other?.name ?? packageNameOf(installed.name).full;
    return [newReference(name, installed, whyLacking(installed, other, run))];
  }
  // Sizes tell most builds apart without a read. Those that they do not are all compared.
  const misfits = await Promise.all(trusted.map(({ name }) => countMisfits(name, installed, evidence, run)));
  const best = trusted.filter((_, at) => misfits[at] === Math.min(...misfits));
  return best.map(({ name }) => newReference(name, installed));
}

async function countMisfits(name: string, installed: Installed, evidence: Evidence, { catalog }: Run): Promise<number> {
  let misfits = 0;
  const members = itemsOf((cursor) => catalog.packages.files(name, { cursor, limit: 5000, nested: false }));
  for await (const { path, size } of members) {
    if (evidence.at(installed.place(path)?.path ?? "")?.size !== size) misfits++;
  }
  return misfits;
}

function whyLacking(installed: Installed, found: CataloguedPackage | undefined, run: Run): Reference["lacking"] {
  const verdict = found && verdictOf(found.tags);
  if (verdict === "bad") return { reason: "the catalog has this package as bad", isBad: true };
  if (verdict === "good") return { reason: "the catalog has only a part of this package" };
  if (verdict) return { reason: `the catalog has this package as ${verdict}, not as good` };
  if (!run.options.fetch) return { reason: "the catalog does not have this package" };
  return { reason: run.refused.get(keyOf(installed)) ?? "no upstream has this package" };
}
