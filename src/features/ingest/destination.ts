import type { EntryPages, Failure } from "../../domain/index.ts";
import type { Draft, Provenance, Source } from "../../storage/catalog/index.ts";
import type { ScanOptions } from "../scan/index.ts";
import type { AddedPackage } from "./added-package.ts";
import type { Assembled, Inputs } from "./assembly.ts";
import type { PackageOptions } from "./options.ts";

export interface PackageRun extends PackageOptions, ScanOptions {
  /** Where it all came from. It tells apart packages that have no name of their own. */
  uri?: string;
  /** The name of that file or folder. */
  label: string;
  isFolder: boolean;
  /** For encrypted archives. It is not among the `PackageOptions`, because a job stores those. */
  password?: string;
  /** A folder's links, modes and owners. They are whole once its inputs have ended. */
  entries?: EntryPages;
  /** The caller, for the audit log. A server knows it from the key. */
  by?: string;
  /** False if the caller may not vouch for files. */
  curated: boolean;
  /** The job whose result it is. It is stored only while the lease holds. */
  job?: Provenance["job"];
  /** It is not published before this is fulfilled. */
  turn?: Promise<void>;
  onFailure(path: string, failure: Failure): void;
}

/** A package whose members are in a draft. */
export interface Drafted {
  draft: Draft;
  assembled: Pick<Assembled, "own" | "unread" | "remarks">;
  run: PackageRun;
}

export interface PlannedPackage {
  inputs: Inputs;
  run: PackageRun;
}

/** Where packages go: this process's catalog, or a server. */
export interface Destination {
  /** Undefined if the package's own file or folder could not be read. */
  build(inputs: Inputs, run: PackageRun): Promise<AddedPackage | undefined>;
  /** What building these, one after the other, would give. Nothing is stored or changed. */
  rehearse(packages: AsyncIterable<PlannedPackage>): Promise<AddedPackage[]>;
  /** What is known of a URI. Its content counts as `stored` only if the store really has the bytes. */
  sourceAt(uri: string): Promise<Source | undefined>;
  /** The package of that name, as `build` would report it. */
  summary(name: string): Promise<PackageSummary | undefined>;
  hasEntries(name: string): Promise<boolean>;
}

export type PackageSummary = Pick<AddedPackage, "members" | "tags" | "verdict" | "problem">;

/** What one path or URL yields. Disposing of it removes any download. */
export interface Harvest extends Pick<PackageRun, "uri" | "label" | "isFolder" | "entries">, AsyncDisposable {
  inputs: Inputs;
  /** The key whose signature covers it. */
  verifiedBy?: string;
  /** The files of a disk image are stored only on request. */
  isImage?: boolean;
  /** Set when there is nothing to do. */
  unchanged?: AddedPackage;
}
