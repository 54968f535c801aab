import {
  type Algorithm,
  groupMatches,
  KnownGoodError,
  quoted,
  throwIfInterrupted,
  verdictOf,
} from "../../domain/index.ts";
import { type ExportFormat, type ExportRow, exportFormats, writeHashList } from "../../formats/hashlists/index.ts";
import type { Catalog } from "../../storage/catalog/index.ts";
import type { Answers } from "../lookup/index.ts";
import type { Categories } from "../search/index.ts";

export interface ExportRequest {
  format: ExportFormat;
  /** A tag expression. */
  match?: string;
  category?: string;
  /** Also write `bad` files, and those tagged `unknown`. */
  includeBad?: boolean;
  /** The digest for `xways`, `bloom` and `hashdeep`. */
  algorithm?: Algorithm;
  falsePositiveRate?: number;
  signal?: AbortSignal;
}

export interface ExportResult {
  written: number;
  /** Files without the digest, or the size, that the format needs. */
  lackingDigest: number;
  /** Files that match but are `bad` or tagged `unknown`. */
  leftOut: number;
}

/** Consumers treat a list as an allow-list, so it has `bad` files only if asked: by `includeBad`, or by naming their tag. */
export async function exportSet(
  { catalog, answers, categories }: { catalog: Catalog; answers: Answers; categories: Categories },
  { format, match = "", category, includeBad, signal, ...options }: ExportRequest,
  write: (chunk: Uint8Array | string) => Promise<void>,
): Promise<ExportResult> {
  if (!exportFormats.includes(format)) {
    throw new KnownGoodError(
      "BAD_REQUEST",
      `${quoted(String(format))} is no format; expected ${exportFormats.join(", ")}`,
    );
  }
  const expression = categories.narrow(match, category);
  const admits = (tags: readonly string[]): boolean => {
    const warning = ["infected", "unknown"].find((tag) => tags.includes(tag));
    return (
      !warning || includeBad || expression.some((group) => group.all.includes(warning) && groupMatches(group, tags))
    );
  };
  await using files = await catalog.exportFiles(expression, admits);
  async function* rows(): AsyncGenerator<ExportRow[]> {
    for await (const records of files.batches) {
      throwIfInterrupted(signal);
      const described = format === "csv" || format === "ndjson" ? await answers.ofRecords(records) : [];
      yield records.map(({ sha256, sha1, md5, size, path, tags = [] }, at) => ({
        sha256,
        sha1,
        md5,
        size,
        path,
        verdict: verdictOf(tags),
        tags: [...tags],
        packages: described[at]?.packages ?? [],
      }));
    }
  }
  return {
    ...(await writeHashList(format, rows(), write, { ...options, expectedRows: files.count })),
    leftOut: files.leftOut,
  };
}
