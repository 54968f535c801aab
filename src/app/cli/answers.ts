import { counted, grouped, printable, quoted, type Verdict, verdicts } from "../../domain/index.ts";
import type { Answer } from "../../features/lookup/index.ts";
import type { CommandContext } from "./context.ts";
import type { Terminal } from "./terminal.ts";

/** The verdict, the subject, and who vouches for it. */
export function answerLine(
  terminal: Terminal,
  subject: string,
  { verdict, packages, sets = [], matchedBy, collision, moreOrigins, insideBad, badMembers }: Answer,
  checked = false,
): string {
  let line = subject;
  if (packages.length + sets.length > 0) {
    const origins = packages.concat(sets.map((name) => `set ${name}`));
    line += `  ${origins.length > 3 ? `${origins.slice(0, 3).join(", ")}, and ${moreOrigins ? "many" : origins.length - 3} more` : origins.join(", ")}`;
  }
  if (checked && matchedBy && matchedBy !== "sha256") line += `  (by ${matchedBy} alone)`;
  if (collision) line += "  (different contents share this hash)";
  if (insideBad) line += "  (found only inside something bad)";
  if (badMembers)
    line += `  (holds the bad ${badMembers.length === 1 ? "file" : "files"} ${badMembers.map(({ path }) => path).join(", ")})`;
  return `${terminal.verdict(verdict)}  ${printable(line)}`;
}

/** Counts verdicts for a summary, and sets the exit status by them. */
export class VerdictTally {
  readonly #counts: Record<Verdict, number> = { good: 0, known: 0, unknown: 0, bad: 0 };

  constructor(private readonly context: CommandContext) {}

  get total(): number {
    return verdicts.reduce((sum, verdict) => sum + this.#counts[verdict], 0);
  }

  add(verdict: Verdict): void {
    this.#counts[verdict]++;
    if (verdict === "unknown" || verdict === "bad") this.context.finding();
  }

  toString(): string {
    return verdicts.map((verdict) => `${grouped(this.#counts[verdict])} ${verdict}`).join(", ");
  }
}

const mostRenamedWarnings = 100;

/** Warns of known files under a name that they never had, also when `--only` hides them: a disguise is worth a look. */
export class RenamedFiles {
  #count = 0;

  constructor(private readonly terminal: Terminal) {}

  add(subject: string, knownAs: readonly string[] | undefined): void {
    if (!knownAs || ++this.#count > mostRenamedWarnings) return;
    const names = knownAs.map(quoted).join(", ");
    this.terminal.tell(`warning: ${quoted(subject)} is known, but never under this name; it is known as ${names}`);
  }

  tellRest(): void {
    const rest = this.#count - mostRenamedWarnings;
    if (rest > 0) this.terminal.tell(`warning: ${grouped(rest)} more such; with --json, each has "knownAs"`);
  }

  /** A clause for a summary, or nothing. */
  toString(): string {
    return this.#count > 0 ? `; ${counted(this.#count, "file")} under a name it never had` : "";
  }
}
