import { itemsOf, KnownGoodError, mapAhead, nameOf, quoted } from "../../domain/index.ts";
import type { Answer, Sighting } from "../lookup/index.ts";
import type { Run } from "./context.ts";
import type { Evidence } from "./evidence.ts";
import type { Expectation, Facts, Item, Judged } from "./model.ts";
import { plainFactsMaker } from "./plain-facts.ts";

// What the catalog says of the files that were not verified, and of what lies inside them.

const namedPrograms = 5;
const closedDisk = "it is a disk image, which was not opened; examine it by itself, or use check --deep";

async function answersFor({ catalog }: Run, files: readonly Sighting[]): Promise<Answer[]> {
  const answers = await catalog.lookup(files);
  const failure = answers.find(({ error }) => error)?.error;
  if (failure) throw new KnownGoodError(failure.code, failure.message);
  return answers as Answer[];
}

export async function describeUnverified(evidence: Evidence, run: Run): Promise<void> {
  const tasks = evidence.items
    .values()
    .filter(({ kind, verifiedBy, path }) => kind === "file" && !verifiedBy && !evidence.isUnread(path))
    .map((item) => ({ item, size: item.size }));
  const plainFacts = plainFactsMaker();
  for await (const round of run.readers.describe(evidence, tasks)) {
    const sightings = round.map(([{ item }, { sha256, sha1, md5, size }]) => ({
      sha256,
      sha1,
      md5,
      size,
      name: nameOf(item.path),
    }));
    for (const [at, { verdict, packages, sets, knownAs }] of (await answersFor(run, sightings)).entries()) {
      const [{ item }, description] = round[at] as (typeof round)[number];
      const { sha256, md5, mediaType, program, isArchive, isDisk, embedsProgram, bytecode } = description;
      const { md5: claimedMd5 = md5, sha256: claimedSha256 = sha256 } = item.claimed ?? {};
      const differsFromClaim = claimedMd5 !== md5 || claimedSha256 !== sha256;
      const shared = { mediaType, program, verdict, packages: packages.length > 0 ? packages : undefined, sets };
      const remarks = { isArchive, isDisk, embedsProgram, bytecode, differsFromClaim, knownAs };
      if (isDisk && verdict !== "good") evidence.skip(item.path, closedDisk);
      // A list may have no SHA-256.
      item.facts =
        !sha256 || Object.values(remarks).some(Boolean)
          ? { sha256, ...shared, ...remarks }
          : plainFacts(sha256, shared);
    }
  }
}

/** Opens each archive that nobody vouches for. It gives the bad files inside them. */
export async function openArchives(evidence: Evidence, run: Run): Promise<Judged[]> {
  const archives = evidence.items
    .values()
    .filter(({ facts, verifiedBy }) => facts?.isArchive && facts.verdict !== "good" && !verifiedBy);
  const opened = mapAhead(archives, run.scanner.settings.threads, (item) => openArchive(item, evidence, run));
  return (await Array.fromAsync(opened)).flat();
}

async function openArchive(item: Item, evidence: Evidence, run: Run): Promise<Judged[]> {
  const bad: Judged[] = [];
  const inside: NonNullable<Facts["inside"]> = { unknownPrograms: [], bad: 0 };
  const shipped = item.expected?.sha256 ? await shippedMembers(item.expected, run) : undefined;
  const differing: string[] = [];
  const matched = new Set<string>();
  await run.readers.open(evidence, item, async (found) => {
    for (const { path, error } of found) {
      if (!error) continue;
      inside.closed ??= error.message;
      evidence.skip(path ? `${item.path}!${path}` : item.path, `it was not opened: ${error.message}`);
    }
    const members = found.filter((one) => one.error === undefined);
    const answers = await answersFor(
      run,
      members.map(({ sha256, sha1, md5, size }) => ({ sha256, sha1, md5, size })),
    );
    for (const [at, { path, sha256, mediaType, program, isDisk }] of members.entries()) {
      const { verdict, packages, sets } = answers[at] as Answer;
      if (shipped && shipped.get(path) !== sha256) differing.push(`${shipped.has(path) ? "changed" : "added"} ${path}`);
      if (shipped) matched.add(path);
      if (isDisk && verdict !== "good") {
        inside.closed ??= `it holds the disk image ${quoted(path)}`;
        evidence.skip(`${item.path}!${path}`, closedDisk);
      }
      if (program && verdict === "unknown" && inside.unknownPrograms.length < namedPrograms)
        inside.unknownPrograms.push(path);
      if (verdict !== "bad") continue;
      const reason = `it is bad${byWhom({ packages, sets })}, and lies inside an archive`;
      const judgement = { finding: "bad", severity: "high", reason, rule: "bad" } as const;
      bad.push({ path: `${item.path}!${path}`, member: { sha256, type: mediaType }, judgement });
    }
  });
  if (shipped && !inside.closed) {
    inside.differing = [
      ...differing,
      ...shipped.keys().flatMap((path) => (matched.has(path) ? [] : [`removed ${path}`])),
    ];
  }
  (item.facts as Facts).inside = { ...inside, bad: bad.length };
  return bad;
}

export function byWhom({ packages = [], sets = [] }: Pick<Facts, "packages" | "sets">): string {
  const origins = [...packages, ...sets.map((name) => `set ${name}`)];
  return origins.length > 0 ? ` (${origins.slice(0, 3).join(", ")})` : "";
}

/** Undefined if the catalog did not open the archive that belongs there. */
async function shippedMembers({ reference, member }: Expectation, run: Run): Promise<Map<string, string> | undefined> {
  const members = new Map<string, string>();
  const all = itemsOf((cursor) => run.catalog.packages.files(reference.name, { cursor, limit: 5000 }));
  for await (const { path, sha256 = "" } of all) {
    if (path.startsWith(`${member}!`)) members.set(path.slice(member.length + 1), sha256);
  }
  return members.size > 0 ? members : undefined;
}
