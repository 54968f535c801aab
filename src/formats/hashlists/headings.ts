import { quoted } from "../../domain/index.ts";
import type { Outcome } from "./account.ts";
import { algorithmNamed, namesOtherAlgorithm } from "./algorithm-names.ts";
import { hexOf } from "./hash-value.ts";
import { type Topic, topicOf } from "./labels.ts";
import { problemAt } from "./problems.ts";

// A hash of one of our lengths cannot be one of these, so it has come after their section.
const ofOtherLength = /sha-?(?:224|384|512)(?![/_-]?\d)|crc|ssdeep|tlsh|whirlpool|jarm/i;

/** Whether words in the middle of a list head a section, rather than stand where a hash should. */
export function isHeading(title: string): boolean {
  const topic = topicOf(title);
  return (
    title.endsWith(":") ||
    (/^\p{Lu}/u.test(title) &&
      topic !== undefined &&
      !/\b(?:not?|missing|error|unknown|invalid|bad hash)\b/i.test(title))
  );
}

/** Follows the titles and comments of a list whose rows have no labels, to tell when its hashes are not of files. */
export class Headings {
  topic: Topic;
  private title = "";
  /** The lengths of the hashes that were passed over under the title. */
  private readonly lengths = new Set<number>();
  /** Another heading has come, which may end the section or only divide it. */
  private inDoubt = false;

  see(heading: string): void {
    const title = heading.replace(/^[#/;\s]+/, "").replace(/[#:\s]{1,200}$/, "");
    const topic = topicOf(title);
    if (this.topic !== "other" || topic === "other") this.start(topic, title);
    else if (topic === undefined) this.inDoubt ||= this.lengths.size > 0 && /\p{L}/u.test(title);
    // Right below "Certificates", "SHA1" only says how they were hashed.
    else if (this.lengths.size > 0 || !algorithmNamed(title) || namesOtherAlgorithm(this.title))
      this.start(topic, title);
  }

  /** Starts a section whose hashes are not of files, whatever its title may seem to say. */
  deny(title: string): void {
    this.start("other", title);
  }

  private start(topic: Topic, title: string): void {
    this.topic = topic;
    this.title = title;
    this.lengths.clear();
    this.inDoubt = false;
  }

  /** What becomes of a hash here. Undefined if it is a file's. */
  objection(hash: string, line: number, path = ""): Outcome | undefined {
    if (this.topic !== "other") return undefined;
    if (ofOtherLength.test(this.title) && hexOf(hash)) return undefined;
    // Above the names of files, "Certificates" is what those files are.
    if (
      /\.[a-z]\w*$|\//i.test(path) &&
      !namesOtherAlgorithm(this.title) &&
      !/hash|print|sum|sha|md5|piece|chunk/i.test(this.title)
    ) {
      if (/\.(?:cer|crt|pem|der|key|pub|asc|gpg|p7[bs]|p12|pfx)$/i.test(path)) return undefined;
      return this.doubt(hash, line);
    }
    if (!this.inDoubt) {
      this.lengths.add(hash.length);
      return this.reason();
    }
    return this.lengths.has(hash.length) ? this.doubt(hash, line) : undefined;
  }

  private doubt(hash: string, line: number): Outcome {
    const fix = 'if it is a file\'s, put "# Files" above it, or give --format';
    return problemAt(line, hash, `this may belong under ${quoted(this.title)}; ${fix}`);
  }

  reason(): string {
    return `under ${quoted(this.title)}`;
  }
}
