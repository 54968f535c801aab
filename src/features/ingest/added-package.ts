import {
  type Fingerprint,
  misleadingTagNotes,
  shellWord,
  type Verdict,
  type VerdictChange,
} from "../../domain/index.ts";
import type { Published } from "../../storage/catalog/index.ts";
import type { Drafted } from "./destination.ts";
import { statedBy } from "./options.ts";
import { type NotOpened, warningNotes } from "./remarks.ts";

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
  /** Set if archives in it stayed closed. That does not make it incomplete. */
  notOpened?: NotOpened;
  /** How it differs from the package that had this name before, if there was one. */
  replaced?: Published["replaced"];
  /** Why it is not complete. */
  problem?: string;
  /** The file that it was made from. */
  file?: Fingerprint;
  /** Its source has not changed since it was added in the same way, so nothing was done. */
  unchanged?: true;
}

export function addedPackage({ draft, assembled, run }: Drafted, published: Published): AddedPackage {
  const { origin, verdict, verdictChanges, badFiles, newFiles, replaced } = published;
  const { name, tags, problem } = origin;
  const notes = [
    ...published.notes,
    ...misleadingTagNotes(statedBy(run).tags, tags),
    ...warningNotes(assembled.remarks),
  ];
  if (tags.includes("infected") && draft.rowGroups.some(({ part }) => part > 0)) {
    const command = `knowngood tag ${shellWord(name)} --verdict bad --members`;
    notes.push(
      `a bad archive neither condemns nor vouches for the files inside it; to condemn them too, run: ${command}`,
    );
  }
  const { notOpened } = assembled.remarks;
  const members = origin.memberCount;
  return {
    name,
    members,
    tags,
    verdict,
    verdictChanges,
    badFiles,
    notes,
    ...(notOpened.count > 0 && { notOpened }),
    newFiles,
    replaced,
    problem,
    file: assembled.own?.content,
  };
}
