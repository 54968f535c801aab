import type { Catalog, Description, Provenance, Published, Root } from "../catalog/index.ts";
import {
  type Failure,
  type Fingerprint,
  type GivenVerdict,
  KnownGoodError,
  type Metadata,
  type PackageName,
  packageNameOf,
  parseMetadata,
  parsePackageName,
  parseTag,
  tagSetOf,
  tagsOfVerdict,
  without,
} from "../domain/index.ts";
import { Progress, type ScanOptions } from "../scan/index.ts";
import { descriptionOf } from "./archive-members.ts";
import { type Assembled, assemble, type Input } from "./assembly.ts";
import { carryOver, withPrevious } from "./previous.ts";
import type { Workshop } from "./workshop.ts";

/** What a caller can say about a package. */
export interface PackageOptions {
  package?: string;
  displayName?: string;
  tags?: readonly string[];
  /** Default: `good`. */
  verdict?: GivenVerdict;
  metadata?: Record<string, unknown>;
  /** False catalogues the files without storing their bytes. */
  content?: boolean;
  /** False leaves archives closed. */
  unpack?: boolean;
}

export interface PackageRun extends PackageOptions, ScanOptions {
  /** Where it all came from. It tells apart packages that have no name of their own. */
  uri?: string;
  /** The name of that file or folder. */
  label: string;
  isFolder: boolean;
  /** The caller, for the audit log. A server knows it from the key. */
  by?: string;
  /** False if the caller may not vouch for files. */
  curated: boolean;
  /** The job whose result it is. It is stored only while the lease holds. */
  job?: Provenance["job"];
  onFailure(path: string, failure: Failure): void;
}

export interface AddedPackage {
  name: string;
  members: number;
  /** Files that had no record before. */
  newFiles: number;
  tags: string[];
  /** How it differs from the package that had this name before, if there was one. */
  replaced?: Published["replaced"];
  /** Why it is not complete. */
  problem?: string;
  /** The file that it was made from. */
  file?: Fingerprint;
  /** Its source has not changed since it was added in the same way, so nothing was done. */
  unchanged?: true;
}

/** Throws for options that are malformed, before any work is done. */
export function checkedOptions(options: PackageOptions): { name?: PackageName; tags: string[]; metadata: Metadata } {
  return {
    name: options.package === undefined ? undefined : parsePackageName(options.package),
    tags: tagSetOf((options.tags ?? []).map(parseTag), tagsOfVerdict(options.verdict ?? "good")),
    metadata: parseMetadata(options.metadata ?? {}),
  };
}

/** Tags and verdicts are a curator's to give. A submitter's `good`, which is only the default, becomes `known`. */
export function refuseJudgement({ tags = [], verdict }: PackageOptions): void {
  if (tags.length === 0 && verdict !== "bad") return;
  throw new KnownGoodError("FORBIDDEN", "giving tags or a verdict needs the curate role");
}

/** Turns files into one package, which appears whole or not at all. */
export class Packager {
  constructor(
    private readonly catalog: Catalog,
    private readonly workshop: Workshop,
  ) {}

  /** Undefined if the package's own file or folder could not be read. */
  async build(inputs: AsyncIterable<Input> | Iterable<Input>, run: PackageRun): Promise<AddedPackage | undefined> {
    const { catalog } = this;
    const { progress = new Progress(), signal, onFailure, content = true, unpack = true } = run;
    const checked = checkedOptions(run);
    const tags = run.curated ? checked.tags : without(checked.tags, ["clean"]);
    const name = checked.name ?? (run.isFolder ? await placeholderName(run.label, `${run.uri}`) : undefined);
    // From the first look at the store until the package names its bytes, the collector must keep away.
    await using _ = content ? await catalog.hold("content", { signal }) : undefined;
    using meter = progress.meter();
    const shift = this.workshop.shift(meter, { content, unpack });
    await using draft = catalog.newDraft();
    const namesake = name && (await catalog.originNamed("package", name.full));
    const previous = namesake?.parentId === 0 ? namesake : undefined;

    const assembled = await assemble(previous ? withPrevious(inputs, catalog, previous) : inputs, shift, draft, {
      ...{ meter, progress, signal, onFailure, stored: content },
      marks: run.verdict === "bad" ? ["infected"] : [],
      soleMarks: tags.filter((tag) => tag === "infected"),
    });
    if (assembled.unread.has("")) return undefined;
    if (previous && assembled.unread.size > 0)
      await carryOver(catalog, previous, assembled.unread, draft, tags.includes("clean"));

    const naming = await nameOf(name, assembled, run);
    const metadata = { ...naming.metadata, ...(run.uri && { sourceUri: run.uri }), ...checked.metadata };
    const displayName = run.displayName ?? naming.displayName;
    const root: Root = {
      ...naming,
      kind: "package",
      tags,
      metadata,
      displayName,
      curated: run.curated,
      by: run.by ?? "unknown",
    };
    const { originId, newFiles, replaced } = await catalog.publish(draft, root, {
      signal,
      provenance: { sources: assembled.sources, job: run.job },
    });
    const origin = (await catalog.originsWithParents([originId])).get(originId);
    return {
      ...{ name: origin?.name ?? root.name.full, members: origin?.memberCount ?? 0, tags: origin?.tags ?? tags },
      ...{ newFiles, replaced, problem: root.problem, file: assembled.own?.content },
    };
  }
}

async function nameOf(
  given: PackageName | undefined,
  { own, unread }: Assembled,
  { label, uri }: PackageRun,
): Promise<Omit<Description, "tags"> & Pick<Root, "problem" | "claim">> {
  if (!own) {
    const problem = unread.size > 0 ? `${unread.size} of its paths could not be read` : undefined;
    return { name: given as PackageName, problem };
  }
  const { identity, failure, format = "" } = own.archive ?? {};
  const { sha256 } = own.content;
  const said = identity && descriptionOf(identity, format);
  // A broken archive must not replace the package that it was meant to be.
  if (given && !failure) return { name: given, displayName: said?.displayName, metadata: said?.metadata };
  if (said && identity) {
    const version = `${identity.name.version ?? ""}+${sha256.slice(0, 12)}`;
    return { ...said, claim: { sha256, otherwise: packageNameOf({ ...identity.name, version }) } };
  }
  // With the content in the name, a new file at the same place does not push out the old one.
  const name = await placeholderName(label, `${uri} ${sha256}`);
  return { name, displayName: label, problem: failure?.message, claim: { sha256, otherwise: name } };
}

async function placeholderName(label: string, identity: string): Promise<PackageName> {
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(identity)));
  return packageNameOf({ product: label, version: digest.subarray(0, 6).toHex() });
}
