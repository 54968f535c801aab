import { EntryPages, type Failure, type Fingerprint, KnownGoodError, quoted } from "../../../domain/index.ts";
import {
  type AddedPackage,
  type Input,
  type LocalDestination,
  type PathFailure,
  type PlannedPackage,
  refuseJudgement,
} from "../../../features/ingest/index.ts";
import { checkedSource } from "../../../features/jobs/index.ts";
import type { Requester } from "../../../storage/catalog/index.ts";
import type { packageManifest } from "../../routes/submissions.ts";
import type { Services } from "../../services.ts";
import type { DryRun } from "../../types.ts";
import type { Manifest } from "./manifest.ts";

type PackageManifest = Manifest<typeof packageManifest>;
export type ReadPackage = () => Promise<PackageManifest>;

/** Only the client, which does the downloads, can find a package unchanged. */
export type BuiltPackage = Omit<AddedPackage, "unchanged">;

export interface PackageReport {
  package?: BuiltPackage;
  /** The first of those that `failed` counts. */
  failures: PathFailure[];
  failed: number;
}

const maxListedFailures = 10_000;

/** What `add` does through a server: the client hashes and uploads what is missing, then posts the list of files. */
export async function addSubmitted(
  services: Services,
  read: ReadPackage,
  { dryRun, signal, password }: DryRun & { signal: AbortSignal; password?: string },
  { curated, name: by }: Requester,
): Promise<PackageReport> {
  const destination = await services.destination();
  const manifest = await read();
  if (!curated) refuseJudgement(manifest.header);
  if (!curated && manifest.header.content === false)
    throw new KnownGoodError("FORBIDDEN", "adding files without their bytes needs the curate role");

  const failures: PathFailure[] = [];
  let failed = 0;
  function onFailure(path: string, error: Failure): void {
    failed++;
    if (failures.length < maxListedFailures) failures.push({ path, error });
  }
  const entries = manifest.header.isFolder ? new EntryPages() : undefined;
  const inputs = inputsOf(manifest, destination, curated, entries);
  const run = { ...manifest.header, entries, curated, by, onFailure, signal, password };
  async function* planned(): AsyncGenerator<PlannedPackage> {
    yield { inputs, run };
  }
  const [built] = dryRun ? await destination.rehearse(planned()) : [await destination.build(inputs, run)];
  return { package: built, failures, failed };
}

async function* inputsOf(
  { header, batches }: PackageManifest,
  destination: LocalDestination,
  curated: boolean,
  entries: EntryPages | undefined,
): AsyncGenerator<Input> {
  const claimed = header.content === false;
  const { isFolder } = header;
  let count = 0;
  for await (const batch of batches) {
    // A client's digests only say which stored content it means. What counts is what this server hashed.
    const digests = batch.map((line) => ("content" in line ? line.content.sha256 : ""));
    const contents = claimed ? [] : await destination.storedContents(digests);
    for (const [at, line] of batch.entries()) {
      if (!("content" in line)) {
        if ("entries" in line) entries?.add(line.entries);
        else yield line;
        continue;
      }
      const { path, relative, name } = line;
      // That is a disk image. Only a curator may say what a file holds without the server seeing it.
      if (isFolder && relative === "" && !curated) continue;
      if (relative === "" ? ++count > 1 : !isFolder) {
        throw new KnownGoodError(
          "BAD_REQUEST",
          "a folder's files each have a relative path; a package file is one line with none",
        );
      }
      const stored: Fingerprint | undefined = claimed ? line.content : contents[at];
      const sources = line.sources?.map((source) => ({
        ...checkedSource(source),
        fetchedAs: curated ? source.fetchedAs : undefined,
      }));
      if (stored) yield { path, relative, name, stored, size: stored.size, claimed, sources };
      else
        yield {
          path,
          relative,
          error: { code: "NO_CONTENT", message: `the bytes of ${quoted(path)} were not uploaded` },
        };
    }
  }
}
