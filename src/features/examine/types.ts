import type { Failure, Verdict } from "../../domain/index.ts";
import type { ScanOptions } from "../scan/index.ts";

export type Severity = "high" | "medium" | "low";

// biome-ignore format: a list of names
export type FindingKind =
  | "bad" | "modified" | "missing" | "wrong-version" | "misplaced" | "link-changed" | "mode-changed"
  | "unowned" | "unverifiable" | "generated";

export interface ExamineOptions extends ScanOptions {
  /** Adds what is installed and not in the catalog from the upstreams, first. */
  fetch?: boolean;
  /** Packages that are golden images of the system. */
  baselines?: readonly string[];
  /** Gives each low finding, in place of their groups. */
  all?: boolean;
  /** Files of rules and accepted findings, which come before the built-in ones. */
  rules?: readonly string[];
  /** For encrypted archives, whether they are the evidence or lie in it. `infected` is always tried. */
  password?: string;
  /** Hears what it is working on, for a status line. */
  onStage?(stage: string): void;
}

/** What an examination says of one path. */
export interface Finding {
  /** Absolute within the system. A member of an archive is `/a.tar.gz!member`. */
  path: string;
  finding: FindingKind;
  severity: Severity;
  reason: string;
  /** The rule that gave it its severity. */
  rule: string;
  package?: string;
  verdict?: Verdict;
  sha256?: string;
  /** The media type. */
  type?: string;
  size?: number;
  /** In octal. */
  mode?: string;
  uid?: number;
  gid?: number;
  capabilities?: string;
  mtime?: string;
  linkTarget?: string;
  /** For a changed archive, the members that differ. */
  members?: string[];
  /** Where one cause covers several paths: how many, and the first thousand, or with `all` each of them. */
  count?: number;
  files?: Pick<Finding, "path" | "finding" | "sha256" | "mode" | "capabilities" | "linkTarget">[];
  /** With several systems: on how many it stands, and on which. */
  systems?: number;
  evidence?: string[];
}

export interface FindingGroup {
  group: string;
  severity: "low";
  count: number;
  /** The first few paths. */
  examples: string[];
}

export interface ComparedPackage {
  name: string;
  /** `content`: its links, modes and owners were not compared. */
  compared: "all" | "content" | "nothing";
}

export interface NotRead {
  path: string;
  reason: string;
  /** With several systems. */
  evidence?: string;
}

export interface ExaminationSummary extends Record<Severity, number> {
  /** Regular files. */
  files: number;
  /** Those that a trusted package or baseline has at their path, byte for byte. */
  verified: number;
  errors: number;
  /** Findings that a rule file accepts. They are among the low ones. */
  accepted: number;
  evidence: string[];
  /** When it began. */
  time: string;
  /** Of knowngood. */
  version: string;
  packages: ComparedPackage[];
  /** Packages that `fetch` added. */
  fetched: number;
  /** All that was not read, not opened or not compared. Errors are among them. */
  notRead: NotRead[];
  /** What to do next. */
  notes: string[];
}

export type ExaminationLine =
  Finding | FindingGroup | { path: string; error: Failure; evidence?: string } | { summary: ExaminationSummary };
