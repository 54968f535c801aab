import { describeChanges, describeExamples, type VerdictChange } from "../../domain/index.ts";
import type { Terminal } from "./terminal.ts";

/** Says which verdicts a write changed, and names the files that are no longer `bad`. */
export function tellChanges(terminal: Terminal, changes: readonly VerdictChange[], dryRun?: boolean): void {
  terminal.tell(`verdicts ${dryRun ? "that would change" : "changed"}: ${describeChanges(changes)}`);
  for (const line of describeExamples(changes)) terminal.tell(`  ${line}`);
  if (dryRun) terminal.tell("this was a dry run; nothing was changed");
}

export function tellNotes(terminal: Terminal, notes: readonly string[], subject?: string): void {
  for (const note of notes)
    terminal.tell(note.startsWith("warning:") ? note : `note: ${subject ? `${subject}: ` : ""}${note}`);
}
