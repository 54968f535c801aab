import { type GivenVerdict, tagSetOf, tagsOfVerdict, verdictOf, without } from "./tags.ts";

// Rule 9: what someone said of files changes only when someone says something else.

/** The tags that hold a file back. */
export const warningTags = ["infected", "unknown", "highrisk"];

/**
 * The tags of a package or set that is added with no verdict. `earlier` are those that a curator left it with last time:
 * their warnings stay, and so does their lack of `clean`.
 */
export function tagsByDefault(
  stated: readonly string[],
  defaultVerdict: GivenVerdict,
  earlier: readonly string[] | undefined,
): string[] {
  const byDefault = tagsOfVerdict(defaultVerdict);
  if (!earlier) return tagSetOf(stated, byDefault);
  const warnings = earlier.filter((tag) => warningTags.includes(tag));
  return tagSetOf(stated, warnings, without(byDefault, earlier.includes("clean") ? [] : ["clean"]));
}

/** What it takes to give a file or package this verdict. `bad` leaves `clean`, so that the conflict stays in sight. */
export function tagChangeOf(verdict: GivenVerdict): { add: string[]; remove: string[] } {
  const add = tagsOfVerdict(verdict);
  return { add, remove: verdict === "bad" ? [] : without(["clean", "infected", "unknown"], add) };
}

// biome-ignore format: a line for each verdict
const soundLike: Record<"bad" | "good", string[]> = {
  bad: ["bad", "knownbad", "malware", "malicious", "virus", "trojan", "ransomware", "backdoor", "evil", "ioc", "blocked", "blacklist", "blocklist", "denylist", "notable"],
  good: ["good", "knowngood", "safe", "benign", "harmless", "trusted", "whitelist", "allowlist"],
};

/** A warning for each given tag that sounds like a verdict, unless `resulting` tags bear that verdict out. */
export function misleadingTagNotes(given: readonly string[], resulting: readonly string[]): string[] {
  return given.flatMap((tag) => {
    const word = tag.replace(/[-_.]/g, "");
    const meant = (["bad", "good"] as const).find((verdict) => soundLike[verdict].includes(word));
    if (!meant || verdictOf(resulting) === meant) return [];
    return `warning: the tag "${tag}" changes no verdict; to make it ${meant}, give the verdict ${meant} (--verdict ${meant})`;
  });
}
