// The trust rules for what a client submits. Its digests only say which stored content it means, and only a curator may
// judge a file or speak of one without its bytes. Nothing of a submission is read unless the repository takes writes.

import type { ImportOptions, ImportResult } from "../../../features/sets/index.ts";
import type { Services } from "../../services.ts";
import type { DryRun } from "../../types.ts";
import { type Actor, requesterOf } from "../actor.ts";
import { type ReadDrafts, rehearseDrafts } from "./drafts.ts";
import { importSubmitted, type SubmittedList, type SubmittedTarget } from "./list.ts";
import { addSubmitted, type BuiltPackage, type PackageReport, type ReadPackage } from "./package.ts";

export type { SubmittedList } from "./list.ts";
export type { Manifest } from "./manifest.ts";

export interface Submissions {
  package(
    read: ReadPackage,
    options: DryRun & { signal: AbortSignal; password?: string },
    actor: Actor,
  ): Promise<PackageReport>;
  drafts(read: ReadDrafts, options: { signal: AbortSignal }, actor: Actor): Promise<BuiltPackage[]>;
  list(list: SubmittedList, target: SubmittedTarget, options: ImportOptions, actor: Actor): Promise<ImportResult>;
}

export function submissionsOn(services: Services): Submissions {
  return {
    package: (read, options, actor) => addSubmitted(services, read, options, requesterOf(actor)),
    drafts: (read, options, actor) => rehearseDrafts(services, read, options, requesterOf(actor)),
    list: (list, target, options, actor) => importSubmitted(services, list, target, options, requesterOf(actor)),
  };
}
