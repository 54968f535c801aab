import { hexOf, holdsHash, resemblesHash } from "../hash-value.ts";
import { meaningOf } from "../labels.ts";
import { splitChecksumLine } from "../text/checksum-line.ts";
import { namedColumns } from "./columns.ts";
import { recordsIn } from "./records.ts";

const separators = [",", "\t", ";", "|"];

/**
 * The separator that sets hashes off as cells, or undefined if the lines are not a table. `content` is trimmed
 * lines that are neither empty nor comments.
 */
export function separatorOf(content: string[]): string | undefined {
  const present = separators.filter((separator) => content.some((text) => text.includes(separator)));
  if (present.length === 0) return undefined;
  const others = content.filter((text) => !isChecksumLine(text));
  const checksumLines = content.length - others.length;
  const hasBareLines = others.some((text) => hexOf(text));

  const scored = present.map((separator) => {
    const rows = recordsIn(others, separator).filter(({ cells }) => cells.length > 1);
    const withHash = rows.filter(({ cells }) => cells.some(resemblesHash));
    const hasHeader = rows.slice(0, 50).some(({ cells }) => {
      const [hash] = namedColumns(cells).hashes;
      if (cells.some(holdsHash)) return false;
      if (!hash)
        return (
          !hasBareLines &&
          cells.some((cell) => meaningOf(cell).kind === "value") &&
          cells.every((cell) => cell.length < 40)
        );
      return hash.index === 0 || !hasBareLines;
    });
    // Under a header, "hash  ,name" is a row with stray spaces rather than a name that starts with a comma.
    const padded = hasHeader ? content.filter((text) => /^\w+ {2,}(.)/.exec(text)?.[1] === separator).length : 0;
    // Under a header, whatever holds the hashes is a cell, even if another separator divides it further.
    const hashRows = hasHeader ? rows.filter(({ cells }) => cells.some(holdsHash)).length : 0;
    return { separator, score: Math.max(withHash.length, hashRows) + padded + (hasHeader ? 0.5 : 0) };
  });
  const [best] = scored.sort((left, right) => right.score - left.score);
  return best && best.score > checksumLines ? best.separator : undefined;
}

/** In such a line, separators belong to the name. */
function isChecksumLine(text: string): boolean {
  if (/^(?:\w+(?: *\t| [,;|])|=?"\w+" *[,;|\t])/.test(text)) return false;
  const { style, hash } = splitChecksumLine(text);
  if (style === "name-first" && /[,;|\t]/.test(text)) return false;
  return resemblesHash(hash) && (style !== "bare" || text.includes("#"));
}
