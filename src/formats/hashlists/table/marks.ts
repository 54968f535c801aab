import { quoted } from "../../../domain/index.ts";
import { nameKeyOf } from "../algorithm-names.ts";
import { problemAt } from "../problems.ts";
import type { ListProblem, ListRow } from "../types.ts";
import { isPlaceholder } from "./cell.ts";

/** A column that may say that its row is malicious. */
export interface MarkColumn {
  index: number;
  saysBad(cell: string): boolean;
}

const badVerdicts = new Set(["bad", "knownbad", "malicious", "knownmalicious", "malware", "infected", "notable"]);
const harmlessVerdicts = new Set(["", "good", "known", "knowngood", "clean", "benign", "harmless", "safe", "trusted"]);
const flagName = /^(?:is|known)?(?:malicious|infected|notable|bad)$|^ismalware$/;
const judgementName =
  /^(?:known|knownstatus|(?:file|threat|hash)?(?:status|category|classification|disposition|reputation|label|judge?ment|assessment)|result|.+verdict|malware)$/;

export function isBadVerdict(text: string): boolean {
  return badVerdicts.has(nameKeyOf(text));
}

// hashlookup's KnownMalicious names the feed, so any value but a denial counts.
const isRaised = (cell: string): boolean =>
  !isPlaceholder(cell) && !/^\s*(?:false|f|no|n|0\.0|clean|benign)\s*$/i.test(cell);
const hasBadTag = (cell: string): boolean =>
  /(?:^|[\s,;|"'[])(?:infected|malicious(?:-activity)?)(?:$|[\s,;|"'\]])/i.test(cell);

/** `keys` are names as `nameKeyOf` spells them. Beside a verdict, tags are only tags. */
export function markColumns(keys: string[]): MarkColumn[] {
  return keys.flatMap((key, index): MarkColumn[] => {
    if (flagName.test(key)) return [{ index, saysBad: isRaised }];
    if (judgementName.test(key)) return [{ index, saysBad: isBadVerdict }];
    const isTags = /^(?:tags|labels|indicatortypes)$/.test(key) && !keys.includes("verdict");
    return isTags ? [{ index, saysBad: hasBadTag }] : [];
  });
}

/** Applies the row's verdict. One that is neither bad nor harmless must not be imported, which would make it known. */
export function readVerdict(text: string, row: ListRow, forImport: boolean | undefined): ListProblem | undefined {
  const verdict = nameKeyOf(text);
  if (badVerdicts.has(verdict)) row.bad = true;
  if (row.bad || !forImport || verdict === "") return undefined;
  if (harmlessVerdicts.has(verdict)) {
    row.cleared = true;
    return undefined;
  }
  const fix = "remove the row, or change its verdict to good, known or bad";
  return problemAt(row.line, text, `the row's verdict is ${quoted(text)} and importing would make it known; ${fix}`);
}
