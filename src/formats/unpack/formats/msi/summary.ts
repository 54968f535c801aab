import { beforeNul } from "../../bytes/fields.ts";
import type { MsiDatabase } from "./database.ts";

const largestSummary = 2 ** 18;
const sectionOffsetAt = 44;
const templateId = 7;
const textType = 30;

/** The Template of the summary information, an OLE property set. Undefined if it is missing or damaged. */
export function templateOf(database: MsiDatabase): string | undefined {
  const bytes = database.stream("\x05SummaryInformation")?.readUpTo(0, largestSummary) ?? Buffer.alloc(0);
  const numberAt = (at: number): number => (at + 4 <= bytes.length ? bytes.readUInt32LE(at) : Number.NaN);
  const section = numberAt(sectionOffsetAt);
  const listEnd = Math.min(bytes.length, section + 8 + 8 * numberAt(section + 4));
  for (let entry = section + 8; entry < listEnd; entry += 8) {
    const value = section + numberAt(entry + 4);
    if (numberAt(entry) !== templateId || numberAt(value) !== textType) continue;
    return beforeNul(bytes.subarray(value + 8, value + 8 + numberAt(value + 4))).toString("latin1");
  }
  return undefined;
}
