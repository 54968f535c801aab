import type { EntryKind, PackageEntry, Verdict } from "../../domain/index.ts";
import type { ClaimedFile, Installed, Placement } from "../../formats/inventories/index.ts";
import type { Location } from "../scan/index.ts";
import type { Description } from "./describe.ts";
import type { FindingKind, Severity } from "./types.ts";

// What an examination knows while it works. There is an `Item` for each path, so it stays small.

export interface Item {
  readonly path: string;
  readonly kind: EntryKind;
  readonly size: number;
  readonly mode?: number;
  readonly uid?: number;
  readonly gid?: number;
  readonly modified?: number;
  /** Only where the path does not tell it. */
  location?: Location["location"];
  target?: string;
  capabilities?: string;
  /** It is what this has at its path. */
  verifiedBy?: Reference;
  /** Kept for a verified file only if it may yet be a finding, by its mode or its package. */
  sha256?: string;
  mediaType?: string;
  /** It is not, and this is what should be there. */
  expected?: Expectation;
  /** Its mode or owner is not as shipped. Null once some package agrees with them. */
  shipped?: { entry: PackageEntry; reference: Reference } | null;
  /** The evidence says that it belongs to a package which cannot be compared. */
  claimed?: ClaimedFile & { reference: Reference };
  /** Its content, if it is a file that was not verified. */
  facts?: Facts;
}

export interface Facts extends Omit<Description, "sha1" | "md5" | "size"> {
  verdict: Verdict;
  /** The MD5 that the evidence claims for it is not its own. */
  differsFromClaim?: boolean;
  packages?: string[];
  sets?: string[];
  knownAs?: string[];
  /** For an archive that was opened. */
  inside?: { unknownPrograms: string[]; bad: number; differing?: string[]; closed?: string };
}

/** A package that is installed, or a baseline, and what the catalog has of it. */
export interface Reference {
  /** In the catalog, or as the evidence claims it. */
  name: string;
  /** Absent for a baseline. */
  installed?: Installed;
  /** Why nothing can be verified by it. */
  lacking?: { reason: string; isBad?: boolean };
  hasEntries: boolean;
  /** Its install scripts, as the catalog has them. */
  scripts: string;
  /** How many files it ships, or is claimed to. */
  files: number;
}

export interface Expectation extends Placement {
  reference: Reference;
  kind: PackageEntry["kind"];
  /** Its path in the package. */
  member: string;
  sha256?: string;
  size?: number;
  target?: string;
  verdict?: Verdict;
  mediaType?: string;
  isProgram?: boolean;
  config?: boolean;
  volatile?: boolean;
}

export interface Judgement {
  finding: FindingKind;
  severity: Severity;
  reason: string;
  rule: string;
  package?: string;
  /** Among findings of one severity and kind, the higher comes first. */
  suspicion?: number;
  /** More than `over` findings with one key become one, whose reason follows their count. */
  fold?: { key: string; over: number; reason: string; path?: string; finding?: FindingKind };
}

/** A judgement of a path. What is missing has no item, and a member of an archive only its digest. */
export interface Judged {
  path: string;
  item?: Item;
  member?: { sha256: string; type: string };
  judgement: Judgement;
  /** What it stands for beside its own path. */
  covers?: Judged[];
}

export const severities: readonly Severity[] = ["high", "medium", "low"];

export function higherOf(left: Severity, right: Severity | undefined): Severity {
  return right && severities.indexOf(right) < severities.indexOf(left) ? right : left;
}
