import {
  type GivenVerdict,
  KnownGoodError,
  type Metadata,
  type PackageName,
  parseMetadata,
  parsePackageName,
  parseTag,
  tagSetOf,
  tagsOfVerdict,
  without,
} from "../../domain/index.ts";

/** What a caller can say about a package. */
export interface PackageOptions {
  package?: string;
  displayName?: string;
  tags?: readonly string[];
  /** Without one, a package that is added again keeps what it was condemned or withheld with. */
  verdict?: GivenVerdict;
  /** For a package that gets no `verdict` and was not judged before. Default: `good`. */
  defaultVerdict?: "good" | "known";
  metadata?: Record<string, unknown>;
  /** False catalogues the files without storing their bytes, which is the default only for a disk image. */
  content?: boolean;
  /** False leaves archives closed. */
  unpack?: boolean;
  /** False fails with CONFLICT if a package has the name in `package` already. */
  replace?: boolean;
}

/** Throws for options that are malformed, before any work is done. */
export function checkedOptions(options: PackageOptions): { name?: PackageName; tags: string[]; metadata: Metadata } {
  const { defaultVerdict = "good" } = options;
  if (defaultVerdict !== "good" && defaultVerdict !== "known") {
    throw new KnownGoodError("BAD_REQUEST", "defaultVerdict must be good or known");
  }
  return {
    name: options.package === undefined ? undefined : parsePackageName(options.package),
    tags: tagSetOf((options.tags ?? []).map(parseTag), tagsOfVerdict(options.verdict ?? defaultVerdict)),
    metadata: parseMetadata(options.metadata ?? {}),
  };
}

/** The tags that the caller really gave, and the verdict to fall back on if none was among them. */
export function statedBy(options: PackageOptions & { curated: boolean }): {
  tags: string[];
  defaultVerdict?: GivenVerdict;
} {
  const { verdict, defaultVerdict = "good", curated } = options;
  const tags = without(checkedOptions({ ...options, defaultVerdict: "known" }).tags, curated ? [] : ["clean"]);
  return verdict ? { tags } : { tags, defaultVerdict: curated ? defaultVerdict : "known" };
}

/** Tags and verdicts are a curator's to give. A submitter's `good`, which is only the default, becomes `known`. */
export function refuseJudgement({ tags = [], verdict }: PackageOptions): void {
  if (tags.length === 0 && verdict !== "bad") return;
  throw new KnownGoodError("FORBIDDEN", "giving tags or a verdict needs the curate role");
}
