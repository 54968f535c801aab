import { type Failure, quoted, tagSetOf } from "../../domain/index.ts";
import type { Provenance } from "../../storage/catalog/index.ts";
import { type FailedPath, inParallel, type Meter, type Progress } from "../scan/index.ts";
import { ArchiveMembers, type DraftWriter, draftMember } from "./archive-members.ts";
import type { FileReader } from "./ingest-threads.ts";
import type { Examined, Task } from "./tasks.ts";

/** A file on its way into a package. `relative` is its path there, or empty if it is the package's own file. */
export type Input =
  (Task & { relative: string; size: number; sources?: InputSource[]; error?: undefined }) | FailedPath;

export type Inputs = AsyncIterable<Input> | Iterable<Input>;

export type InputSource = Omit<Provenance["sources"][number], "content">;

export interface AssemblyOptions {
  meter: Meter;
  progress: Progress;
  signal?: AbortSignal;
  stored: boolean;
  /** Tags for each input itself, as opposed to what lies inside it. */
  marks: readonly string[];
  /** Marks for a package's own file when it is no archive, and so its only member. */
  soleMarks: readonly string[];
  onFailure(path: string, failure: Failure): void;
}

export interface Assembled {
  /** The package's own file, if it has one that could be read. */
  own?: { content: Examined["content"]; archive: ArchiveMembers["outcome"] };
  /** Paths in the package that are there but could not be read. */
  unread: Set<string>;
  sources: Provenance["sources"];
}

/** Runs the inputs through the threads and into the draft. */
export async function assemble(
  inputs: Inputs,
  reader: FileReader,
  draft: DraftWriter,
  { meter, progress, signal, stored, marks, soleMarks, onFailure }: AssemblyOptions,
): Promise<Assembled> {
  const assembled: Assembled = { unread: new Set(), sources: [] };
  const archives = new Map<Input, ArchiveMembers>();
  const archiveOf = (input: Input): ArchiveMembers => {
    const report = (inner: string, { code, message }: Failure): void =>
      onFailure(input.path + inner, { code, message: `cannot unpack ${quoted(input.path + inner)}: ${message}` });
    const archive = archives.get(input) ?? new ArchiveMembers(draft, input.relative, stored, report);
    archives.set(input, archive);
    return archive;
  };
  const rounds = inParallel<Input, Examined>(inputs, { meter, signal }, async (batch) => {
    const outcomes = await reader.examine(batch, ({ task, events }) => archiveOf(batch[task] as Input).take(events));
    progress.files += batch.length;
    return outcomes;
  });
  for await (const round of rounds) {
    for (const [input, outcome] of round) {
      const archive = archives.get(input);
      archives.delete(input);
      await archive?.finish(outcome.error ? undefined : outcome.content);
      if (outcome.error) {
        onFailure(input.path, outcome.error);
        if (!(input as FailedPath).vanished) assembled.unread.add(input.relative);
        continue;
      }
      const { name, relative, sources = [] } = input as Exclude<Input, FailedPath>;
      for (const source of sources) assembled.sources.push({ ...source, content: outcome.content });
      const isPackageFile = relative === "" && archive !== undefined;
      const tags = isPackageFile ? outcome.tags : tagSetOf(outcome.tags, relative === "" ? soleMarks : marks);
      const member = draftMember({ ...outcome, tags }, { part: 0, path: relative || name, name }, stored);
      await draft.add([{ ...member, isPackageFile }]);
      if (relative === "") assembled.own = { content: outcome.content, archive: archive?.outcome };
    }
  }
  await reader.flush();
  return assembled;
}
