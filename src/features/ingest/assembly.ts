import { quoted, tagSetOf } from "../../domain/index.ts";
import type { Provenance } from "../../storage/catalog/index.ts";
import { type FailedPath, type Outcome, Progress } from "../scan/index.ts";
import { ArchiveMembers, type DraftWriter, draftMember } from "./archive-members.ts";
import type { PackageRun } from "./destination.ts";
import type { IngestThreads } from "./ingest-threads.ts";
import { statedBy } from "./options.ts";
import { addRemarks, noRemarks, type Remarks, remarksOn } from "./remarks.ts";
import type { Examined, Task } from "./tasks.ts";

/** A file on its way into a package. `relative` is its path there, or empty if it is the package's own file. */
export type Input =
  (Task & { relative: string; size: number; sources?: InputSource[]; error?: undefined }) | FailedPath;

export type Inputs = AsyncIterable<Input> | Iterable<Input>;

export type InputSource = Omit<Provenance["sources"][number], "content">;

export interface Assembled {
  /** The package's own file, if it has one that could be read. */
  own?: { content: Examined["content"]; archive: ArchiveMembers["outcome"] };
  /** Paths in the package that are there but could not be read. */
  unread: Set<string>;
  sources: Provenance["sources"];
  remarks: Remarks;
}

/** Runs the inputs through the threads and into the draft. It needs no catalog, so a client can do it for a dry run. */
export async function fillDraft(
  threads: IngestThreads,
  draft: DraftWriter,
  inputs: Inputs,
  run: PackageRun,
): Promise<Assembled> {
  const { progress = new Progress(), signal, content = true, unpack = true, password } = run;
  using meter = progress.meter();
  const assembly = new Assembly(draft, run);
  for await (const finding of threads.read(inputs, { meter, progress, signal, content, unpack, password })) {
    if ("archive" in finding) await assembly.membersOf(finding.archive).take(finding.events);
    else for (const [input, outcome] of finding.finished) await assembly.finish(input, outcome);
  }
  if (run.entries) draft.keepEntries(0, run.entries);
  return assembly.result;
}

class Assembly {
  readonly result: Assembled = { unread: new Set(), sources: [], remarks: noRemarks() };
  readonly #openArchives = new Map<Input, ArchiveMembers>();
  readonly #stored: boolean;
  /** Tags for each input itself, as opposed to what lies inside it. */
  readonly #marks: string[];
  /** Marks for a package's own file when it is no archive, and so its only member. */
  readonly #soleMarks: string[];

  constructor(
    private readonly draft: DraftWriter,
    private readonly run: PackageRun,
  ) {
    this.#stored = run.content ?? true;
    this.#marks = run.verdict === "bad" ? ["infected"] : [];
    this.#soleMarks = statedBy(run).tags.filter((tag) => tag === "infected");
  }

  membersOf(input: Input): ArchiveMembers {
    const archive =
      this.#openArchives.get(input) ??
      new ArchiveMembers(this.draft, input.relative, this.#stored, this.result.remarks);
    this.#openArchives.set(input, archive);
    return archive;
  }

  async finish(input: Input, outcome: Outcome<Examined>): Promise<void> {
    const opened = this.#openArchives.get(input);
    this.#openArchives.delete(input);
    const { failure, onlyRecognised } = opened?.outcome ?? {};
    // What is only recognised is a plain file of its package.
    const archive = onlyRecognised ? undefined : opened;
    await opened?.finish(outcome.error || onlyRecognised ? undefined : outcome.content);
    if (outcome.error) {
      this.run.onFailure(input.path, outcome.error);
      if (!(input as FailedPath).vanished) this.result.unread.add(input.relative);
      return;
    }
    const { name, relative, sources = [] } = input as Exclude<Input, FailedPath>;
    // Only a file that the caller named has a source. In a folder an archive is nested, as it is in a deb.
    const wasNamed = relative === "" || sources.length > 0;
    if (failure && wasNamed && !onlyRecognised)
      this.run.onFailure(input.path, {
        ...failure,
        message: `cannot unpack ${quoted(input.path)}: ${failure.message}`,
      });
    if (failure && (relative !== "" || onlyRecognised))
      addRemarks(this.result.remarks, remarksOn(relative || name, failure));
    for (const source of sources) this.result.sources.push({ ...source, content: outcome.content });
    // Only a disk image is a folder with a file of its own.
    const isImage = relative === "" && this.run.isFolder;
    if (isImage) this.draft.unpackedFrom(0, outcome.content.sha256);
    const isPackageFile = isImage || (relative === "" && archive !== undefined);
    const tags = isPackageFile ? outcome.tags : tagSetOf(outcome.tags, relative === "" ? this.#soleMarks : this.#marks);
    const member = draftMember({ ...outcome, tags }, { part: 0, path: relative || name, name }, this.#stored);
    await this.draft.add([{ ...member, isPackageFile }]);
    if (relative === "") this.result.own = { content: outcome.content, archive: archive?.outcome };
  }
}
