import type { ExportFormat, ExportOptions, ExportRow, ExportSummary } from "../export-formats.ts";
import { BloomFilter } from "./bloom.ts";
import { lineFormatOf } from "./line-formats.ts";

type Write = (chunk: Uint8Array | string) => Promise<void>;

const defaultFalsePositiveRate = 1e-6;
// A filter of a few dozen bits errs far more often than its nominal rate.
const smallestCapacity = 1000;
const bloomChunkSize = 1024 * 1024;

/** Writes every row that the format can hold. Which verdicts belong in the list is the caller's choice. */
export async function writeHashList(
  format: ExportFormat,
  rows: AsyncIterable<ExportRow[]>,
  write: Write,
  options: ExportOptions,
): Promise<ExportSummary> {
  if (format === "bloom") return writeBloom(rows, write, options);
  const { header, line } = lineFormatOf(format, options.algorithm);
  const summary = { written: 0, lackingDigest: 0 };
  if (header !== "") await write(header);
  for await (const batch of rows) {
    const lines = batch.map(line).filter(Boolean);
    summary.written += lines.length;
    summary.lackingDigest += batch.length - lines.length;
    if (lines.length > 0) await write(lines.join(""));
  }
  return summary;
}

async function writeBloom(
  rows: AsyncIterable<ExportRow[]>,
  write: Write,
  options: ExportOptions,
): Promise<ExportSummary> {
  const { expectedRows, algorithm = "sha1", falsePositiveRate = defaultFalsePositiveRate } = options;
  // One to spare, because flor takes a filter that has reached its capacity for overfull.
  const filter = new BloomFilter(Math.max(Math.ceil(expectedRows) + 1, smallestCapacity), falsePositiveRate);
  const summary = { written: 0, lackingDigest: 0 };
  for await (const batch of rows) {
    for (const row of batch) {
      const hex = row[algorithm];
      if (hex) filter.add(hex.toUpperCase());
      summary[hex ? "written" : "lackingDigest"]++;
    }
  }
  const bytes = filter.toBytes();
  for (let at = 0; at < bytes.length; at += bloomChunkSize) await write(bytes.subarray(at, at + bloomChunkSize));
  return summary;
}
