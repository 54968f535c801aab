import type { NameParts } from "../../domain/index.ts";

/** Paths are absolute within the system, and links are followed inside it alone. */
export interface SystemFiles {
  /** Its regular files and links, each under the path where it really lies. */
  paths(): readonly string[];
  /** Those of `paths` below a folder. */
  below(folder: string): string[];
  has(path: string): boolean;
  /** Throws BAD_INVENTORY for what is no regular file, or is larger than `limit`. */
  bytes(path: string, limit: number): AsyncIterable<Uint8Array>;
  /** With `\xNN` for bytes that are not UTF-8, as in paths. */
  text(path: string, limit: number): Promise<string>;
  readonly scratchFolder: string;
}

export interface Inventory {
  path: string;
  /** 0 for the system's own. One with a higher number may turn out to be a file of a package with a lower. */
  depth: number;
  /** What is wrong with one record goes to `onProblem`. What is wrong with all of it throws. */
  read(onProblem: (path: string, error: unknown) => void): Promise<Installed[]>;
}

export interface ClaimedFile {
  path: string;
  md5?: string;
  sha256?: string;
  /** It is for the package manager. */
  isControl?: boolean;
}

/** Where a path of a package stands once it is installed. */
export interface Placement {
  path: string;
  /** The installer may leave it out. */
  optional?: boolean;
  /** The installer writes it anew. */
  rewritten?: boolean;
  /** The place that it was moved from, and the package that asked for that, if one did. */
  diverted?: { from: string; by?: string };
}

export interface Installed {
  ecosystem: "deb" | "rpm" | "npm" | "pypi";
  /** As the catalog would name it. Without a version, any will do. */
  name: NameParts;
  /** A second version that the system claims for it. */
  otherVersion?: string;
  /** The tags of a wheel, which tell the builds of one version apart. */
  build?: string;
  /** The path that stands for it in findings. */
  record: string;
  /** `removed`: only its settings are left. `unlisted`: its files are there, and the inventory does not have it. */
  state?: "removed" | "unlisted";
  /** What is odd about the claim itself. */
  doubt?: { finding: "misplaced" | "unowned" | "wrong-version"; reason: string };
  place(path: string): Placement | undefined;
  placeControl?(name: string): Placement | undefined;
  /** Links that the installer makes for it, from each path to the file that it leads to. */
  links?: Map<string, string>;
  /** Packages whose files its install script may copy over its own. */
  companions?: string[];
  /** What the system says of its files. */
  claims(): Promise<ClaimedFile[]>;
}
