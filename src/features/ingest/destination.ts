import type { Source } from "../../storage/catalog/index.ts";
import type { Inputs } from "./assembly.ts";
import type { AddedPackage, PackageRun } from "./packager.ts";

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
  summary(name: string): Promise<Pick<AddedPackage, "members" | "tags" | "verdict" | "problem"> | undefined>;
}

/** What one path or URL yields. Disposing of it removes any download. */
export interface Harvest extends Pick<PackageRun, "uri" | "label" | "isFolder">, AsyncDisposable {
  inputs: Inputs;
  /** Set when there is nothing to do. */
  unchanged?: AddedPackage;
}
