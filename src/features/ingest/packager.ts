import {
  type Failure,
  type Fingerprint,
  misleadingTagNotes,
  nameKey,
  type PackageName,
  shellWord,
  tagsByDefault,
  type Verdict,
  type VerdictChange,
} from "../../domain/index.ts";
import type { Catalog, Draft, Origin, Provenance, Published, Root } from "../../storage/catalog/index.ts";
import { Progress, type ScanOptions } from "../scan/index.ts";
import type { DraftWriter } from "./archive-members.ts";
import { type Assembled, assemble, type Inputs } from "./assembly.ts";
import type { IngestThreads } from "./ingest-threads.ts";
import { nameBeforeReading, nameOf } from "./naming.ts";
import { checkedOptions, type PackageOptions, statedBy } from "./options.ts";
import { carryOver, withPrevious } from "./previous.ts";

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
  /** What its tags say, unless its own file is `bad` or holds a file that is. */
  verdict: Verdict;
  verdictChanges: VerdictChange[];
  /** Set if it holds `bad` files, and was not added as `bad` itself. */
  badFiles?: Published["badFiles"];
  notes: string[];
  /** How it differs from the package that had this name before, if there was one. */
  replaced?: Published["replaced"];
  /** Why it is not complete. */
  problem?: string;
  /** The file that it was made from. */
  file?: Fingerprint;
  /** Its source has not changed since it was added in the same way, so nothing was done. */
  unchanged?: true;
}

/** A package whose members are in a draft. */
export interface Drafted {
  draft: Draft;
  assembled: Pick<Assembled, "own" | "unread">;
  run: PackageRun;
}

/** Turns files into one package, which appears whole or not at all. */
export class Packager {
  constructor(
    private readonly catalog: Catalog,
    private readonly ingestThreads: IngestThreads,
  ) {}

  /** Undefined if the package's own file or folder could not be read. */
  async build(inputs: Inputs, run: PackageRun): Promise<AddedPackage | undefined> {
    const { catalog } = this;
    const { signal, content = true } = run;
    // From the first look at the store until the package names its bytes, the collector must keep away.
    await using _ = content ? await catalog.hold("content", { signal }) : undefined;
    await using draft = catalog.newDraft();
    const assembled = await this.fill(draft, inputs, run);
    const root = await this.#rootOf({ draft, assembled, run });
    if (!root) return undefined;
    const published = await catalog.publish(draft, root, {
      signal,
      provenance: { sources: assembled.sources, job: run.job },
    });
    return addedPackage({ draft, assembled, run }, published);
  }

  /** Hashes, stores and unpacks the inputs into the draft. */
  async fill(draft: Draft, inputs: Inputs, run: PackageRun): Promise<Assembled> {
    const previous = await this.#previous(await nameBeforeReading(run));
    return fillDraft(this.ingestThreads, draft, previous ? withPrevious(inputs, this.catalog, previous) : inputs, run);
  }

  /** What publishing these would do. It disposes of their drafts. */
  async rehearse(packages: AsyncIterable<Drafted>): Promise<AddedPackage[]> {
    await using drafts = new AsyncDisposableStack();
    const ready: (Drafted & { root: Root })[] = [];
    for await (const drafted of packages) {
      drafts.use(drafted.draft);
      const root = await this.#rootOf(drafted);
      if (root) ready.push({ ...drafted, root });
    }
    const results = await this.catalog.rehearse(ready, { signal: ready[0]?.run.signal });
    return ready.map((drafted, at) => addedPackage(drafted, results[at] as Published));
  }

  async #previous(name: PackageName | undefined): Promise<Origin | undefined> {
    const namesake = name && (await this.catalog.originNamed("package", name.full));
    return namesake?.parentId === 0 && nameKey(namesake.name) === nameKey(name?.full ?? "") ? namesake : undefined;
  }

  /** It also completes the draft with what could not be read this time. */
  async #rootOf({ draft, assembled, run }: Drafted): Promise<Root | undefined> {
    if (assembled.unread.has("")) return undefined;
    const { tags, defaultVerdict } = statedBy(run);
    const name = await nameBeforeReading(run);
    const previous = assembled.unread.size > 0 ? await this.#previous(name) : undefined;
    if (previous) {
      const earlier = previous.curated ? previous.givenTags : undefined;
      const vouches = (defaultVerdict ? tagsByDefault(tags, defaultVerdict, earlier) : tags).includes("clean");
      await carryOver(this.catalog, previous, assembled.unread, draft, vouches);
    }
    const naming = await nameOf(name, assembled, run);
    return {
      ...naming,
      kind: "package",
      tags,
      defaultVerdict,
      metadata: { ...naming.metadata, ...(run.uri && { sourceUri: run.uri }), ...checkedOptions(run).metadata },
      displayName: run.displayName ?? naming.displayName,
      source: run.uri,
      nameIsDefault: run.package === undefined,
      replace: run.replace,
      curated: run.curated,
      by: run.by ?? "unknown",
    };
  }
}

/** Needs no catalog, so that a client can do it for a dry run. */
export async function fillDraft(
  ingestThreads: IngestThreads,
  draft: DraftWriter,
  inputs: Inputs,
  run: PackageRun,
): Promise<Assembled> {
  const { progress = new Progress(), signal, onFailure, content = true, unpack = true } = run;
  using meter = progress.meter();
  return await assemble(inputs, ingestThreads.reader(meter, { content, unpack }), draft, {
    meter,
    progress,
    signal,
    onFailure,
    stored: content,
    marks: run.verdict === "bad" ? ["infected"] : [],
    soleMarks: statedBy(run).tags.filter((tag) => tag === "infected"),
  });
}

function addedPackage({ draft, assembled, run }: Drafted, published: Published): AddedPackage {
  const { origin, verdict, verdictChanges, badFiles, newFiles, replaced } = published;
  const { name, tags, problem } = origin;
  const notes = [...published.notes, ...misleadingTagNotes(statedBy(run).tags, tags)];
  if (tags.includes("infected") && draft.rowGroups.some(({ part }) => part > 0)) {
    const command = `knowngood tag ${shellWord(name)} --verdict bad --members`;
    notes.push(
      `a bad archive neither condemns nor vouches for the files inside it; to condemn them too, run: ${command}`,
    );
  }
  const members = origin.memberCount;
  return {
    name,
    members,
    tags,
    verdict,
    verdictChanges,
    badFiles,
    notes,
    newFiles,
    replaced,
    problem,
    file: assembled.own?.content,
  };
}
