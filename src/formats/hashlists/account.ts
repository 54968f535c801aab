import { counted } from "../../domain/index.ts";
import type { FieldReading, ListItem, ListRow, PassedOver } from "./types.ts";

/** What one record of a list comes to: a row, a problem, several rows, or the reason to pass it over. */
export type Outcome = ListItem | ListRow[] | string;

export const withoutHash = "without a hash";
export const totalRow = "with a total";
export const pieceOfFile = "with the hash of a piece of a file";
export const otherIndicators = "with other indicators";
export const notRead = "not read";

const mostEntries = 50;

/** Keeps what was read as what, and counts the rows that were passed over. A list cannot make it grow far. */
export class Account {
  readonly readAs: FieldReading[] = [];
  readonly passedOver: PassedOver[] = [];

  read(field: string, as: string): void {
    if (this.readAs.length >= mostEntries || this.readAs.some((it) => it.field === field && it.as === as)) return;
    this.readAs.push({ field, as });
  }

  /** The reason follows a count of rows, as in `of type "domain"`. */
  passOver(reason: string): void {
    const named = this.passedOver.find((it) => it.reason === reason);
    const entry = named ?? this.passedOver[mostEntries];
    if (entry) entry.rows++;
    else this.passedOver.push({ reason: this.passedOver.length < mostEntries ? reason : "of other kinds", rows: 1 });
  }

  take(outcome: Outcome | undefined, out: ListItem[]): void {
    if (typeof outcome === "string") this.passOver(outcome);
    else if (Array.isArray(outcome)) for (const row of outcome) out.push(row);
    else if (outcome) out.push(outcome);
  }

  /** What there was instead, for a list that gave no row. Undefined if it is simply empty. */
  whyEmpty(): string | undefined {
    const fields = this.readAs.filter(({ as }) => as.startsWith(notRead)).map(({ field }) => field);
    const reasons = [
      this.passedOver.length > 0 &&
        `passed over ${this.passedOver.map(({ reason, rows }) => `${counted(rows, "row")} ${reason}`).join(", ")}`,
      fields.length > 0 && `nothing says that there are files' hashes in ${fields.join(", ")}`,
    ].filter(Boolean);
    return reasons.length > 0 ? reasons.join("; ") : undefined;
  }
}
