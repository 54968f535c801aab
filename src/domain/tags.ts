import { KnownGoodError } from "./errors.ts";
import { quoted } from "./text.ts";

/** From the least to the most cautious. */
export const verdicts = ["good", "known", "unknown", "bad"] as const;
export type Verdict = (typeof verdicts)[number];

/** What an origin can say of its files. */
export type GivenVerdict = Exclude<Verdict, "unknown">;

export const maxTagLength = 64;

// No spaces, parentheses or leading "-": tag expressions give those a meaning.
const tagPattern = /^[\p{L}\p{N}_][\p{L}\p{N}\p{M}_.:+/@=-]*$/u;

export function parseTag(text: string): string {
  const tag = text.trim().toLowerCase().normalize("NFC");
  if (tagPattern.test(tag) && tag.length <= maxTagLength) return tag;
  const expected = `one word of up to ${maxTagLength} letters, digits and _ . : + / @ = -, starting with a letter or digit`;
  throw new KnownGoodError("BAD_TAG", `${quoted(text)} is not a tag; expected ${expected}`);
}

/** Sorted and without repeats: the one spelling of a set of tags. */
export function tagSetOf(...lists: (readonly string[])[]): string[] {
  return [...new Set(lists.flat())].sort();
}

export function without(tags: readonly string[], removed: readonly string[]): string[] {
  return tags.filter((tag) => !removed.includes(tag));
}

/** The verdict of a file that has a record. */
export function verdictOf(tags: readonly string[]): Verdict {
  if (tags.includes("infected")) return "bad";
  if (tags.includes("unknown")) return "unknown";
  return tags.includes("clean") ? "good" : "known";
}

/** 1 for `good` up to 4 for `bad`, so that the larger of two is the more cautious and 0 can mean no record. */
export function cautionOf(verdict: Verdict): number {
  return verdicts.indexOf(verdict) + 1;
}

export function verdictOfCaution(caution: number): Verdict {
  return verdicts[caution - 1] ?? "unknown";
}

export function tagsOfVerdict(verdict: GivenVerdict): string[] {
  if (verdict === "good") return ["clean"];
  if (verdict === "bad") return ["infected"];
  if (verdict === "known") return [];
  throw new KnownGoodError("BAD_REQUEST", `${quoted(String(verdict))} is not a verdict; expected good, known or bad`);
}

/** What a package hands to its members. Malware bundles innocent files, so it neither condemns nor vouches for them. */
export function passedToMembers(packageTags: readonly string[]): string[] {
  return without(packageTags, packageTags.includes("infected") ? ["infected", "clean"] : []);
}
