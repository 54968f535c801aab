import type { Failure, Metadata, Verdict } from "../../domain/index.ts";
import type { Signature } from "../../formats/signatures/index.ts";
import type { Differences } from "../../formats/similarity/index.ts";
import type { Answer } from "../lookup/index.ts";
import type { ScanOptions } from "../scan/index.ts";

export interface SimilarOptions {
  /** How many of the nearest files to give. Default: 5. */
  limit?: number;
  /**
   * How long to wait for stored programs to be indexed. With 0 none are, and nothing is written. Default: until all are,
   * or over HTTP two seconds.
   */
  waitSeconds?: number;
  signal?: AbortSignal;
}

export interface InspectOptions extends SimilarOptions, ScanOptions {
  /** Files or folders of trusted certificates and of CRLs, in place of the configured ones. */
  roots?: readonly string[];
}

export interface SimilarFile {
  sha256: string;
  /** By TLSH. Even at 0 the files differ. */
  distance: number;
  verdict: Verdict;
  size: number;
  /** One of the names that it is known under. */
  name?: string;
  packages: string[];
  authentihash?: string;
  differences?: Differences;
  /** Why there are no `differences`. */
  notCompared?: string;
}

/** What a search for similar files covered. */
export interface Coverage {
  /** Stored programs, scripts and installers that were compared. */
  compared: number;
  /** Those that have no digest yet. Any of them may be nearer. */
  notIndexed: number;
  /** Why some could not be indexed. */
  problem?: string;
}

export interface Nearest {
  /** Nearest first. */
  similar: SimilarFile[];
  coverage: Coverage;
}

/** All that can be said of a file. The verdict is the catalog's alone; no other fact here has a part in it. */
export interface Inspection extends Answer {
  /** One of the two, as it was asked for. */
  path?: string;
  query?: string;
  mediaType?: string;
  /** The catalog's, and the version resource of a PE file. */
  metadata: Metadata;
  /** The name that its version resource gives it, if it stands under another. */
  renamedFrom?: string;
  /** Absent if the bytes are not at hand, so that nothing can be said. */
  signature?: Signature;
  authentihash?: string;
  tlsh?: string;
  /** Nearest first, without the file itself. */
  similar: SimilarFile[];
  /** Absent if there was no search. */
  coverage?: Coverage;
  /** What could not be said, and why. */
  notes: string[];
}

export type InspectResult = Inspection | { path?: string; query?: string; error: Failure };

/** The parts of an inspection that only the side with the catalog can give. */
export interface Inspecting {
  /** By the stored bytes and the configured roots. */
  inspectHash(hash: string, options?: SimilarOptions): Promise<Inspection>;
  /** The known files nearest to a TLSH digest. */
  similar(tlsh: string, options?: SimilarOptions): Promise<Nearest>;
  /** The configured certificates and CRLs, each as DER in Base64. */
  signatureRoots(): Promise<string[]>;
}
