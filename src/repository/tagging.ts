import {
  KnownGoodError,
  misleadingTagNotes,
  parseDigest,
  parsePackageName,
  parseTag,
  quoted,
  shellWord,
  tagChangeOf,
  tagSetOf,
  tryParseDigest,
} from "../domain/index.ts";
import type { Catalog, Requester } from "../storage/catalog/index.ts";
import type { DryRun, FileDetails, PackageDetails, Reads, TagChanges, TagResult } from "./types.ts";

/** A package's name has a colon, or is a word. A long run of hex digits is a hash, even a mistyped one. */
export function looksLikeDigest(target: string): boolean {
  return tryParseDigest(target) !== undefined || /^[0-9a-f]{24,}$/i.test(target.trim());
}

export async function changeTags(
  { catalog, reads, by }: { catalog: Catalog; reads: Reads; by: Requester },
  target: string,
  changes: TagChanges,
  { dryRun }: DryRun = {},
): Promise<TagResult> {
  const isFile = looksLikeDigest(target);
  const { verdict, members } = changes;
  if (members && (isFile || verdict !== "bad")) {
    throw new KnownGoodError("BAD_REQUEST", "members goes with a package's name and the verdict bad");
  }
  const change = {
    ...checkedChanges(changes),
    isVerdict: verdict !== undefined,
    marksMembers: members,
    by: { kind: "person", name: by.name },
  } as const;
  const named = isFile ? parseDigest(target) : parsePackageName(target).full;
  const { verdictChanges } = await catalog.changeTags(named, change, { dryRun });
  const subject = await (isFile ? reads.files.show(target) : reads.packages.show(target));
  const notes = misleadingTagNotes(change.add, dryRun ? change.add : (subject?.tags ?? []));
  if (subject && "memberCount" in subject && change.add.includes("infected") && !members) {
    const command = `knowngood tag ${shellWord(subject.name)} --verdict bad --members`;
    notes.push(`a bad package neither condemns nor vouches for its members; to condemn them too, run: ${command}`);
  }
  const meant = verdict ?? (change.add.includes("clean") ? "good" : undefined);
  if (subject && meant && subject.verdict !== meant && !dryRun) notes.push(whyNot(subject));
  return { subject, verdictChanges, notes };
}

/** What `tag` gives. */
export function withReport({
  subject,
  ...report
}: TagResult): ((FileDetails | PackageDetails) & typeof report) | undefined {
  return subject && { ...subject, ...report };
}

function whyNot(subject: FileDetails | PackageDetails): string {
  const [member] = ("origins" in subject && subject.badMembers) || [];
  if (member)
    return `it is ${subject.verdict}, because it holds the bad file ${quoted(member.path)} (${member.sha256})`;
  const own = "file" in subject && subject.file?.sha256;
  if (own && !subject.tags.includes("infected") && !subject.tags.includes("unknown")) {
    return `it is ${subject.verdict}, because of its own file; look up ${own}`;
  }
  return `it is ${subject.verdict} all the same, with the tags ${subject.tags.join(" ")}`;
}

function checkedChanges({ add = [], remove = [], verdict }: TagChanges): { add: string[]; remove: string[] } {
  const implied = verdict === undefined ? { add: [], remove: [] } : tagChangeOf(verdict);
  const checked = {
    add: tagSetOf(add.map(parseTag), implied.add),
    remove: tagSetOf(remove.map(parseTag), implied.remove),
  };
  const both = checked.add.find((tag) => checked.remove.includes(tag));
  if (both) throw new KnownGoodError("BAD_REQUEST", `the tag ${both} is both added and removed`);
  if (checked.add.length + checked.remove.length === 0) {
    throw new KnownGoodError("BAD_REQUEST", "give a verdict, or a tag to add or to remove");
  }
  return checked;
}
