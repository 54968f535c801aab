import { type Fingerprint, verdictOf } from "../../../domain/index.ts";
import { matchOf } from "../../../features/lookup/matching.ts";
import type { Services } from "../../../repository/index.ts";
import { pageOf } from "../../../storage/catalog/index.ts";
import { storedFile } from "./stored-file.ts";
import type { FileNode } from "./tree.ts";

/** The repository as one share shows it. */
export interface View {
  services: Services;
  allowBad: boolean;
}

export interface Shown {
  id: number;
  content: Fingerprint;
  tags: readonly string[];
}

export const listingPageSize = 250;

/** By SHA-256, those files that the share may show. Asked anew each time, so that a new verdict counts at once. */
export async function shownContents({ services, allowBad }: View, hashes: string[]): Promise<Map<string, Shown>> {
  if (hashes.length === 0) return new Map();
  const contents = (await services.catalog.storedContents(hashes)).filter((content) => content !== undefined);
  // Not through `answers`, which would count a listing as a request for every file in it.
  const found = await services.catalog.recordsOf(contents.map(({ sha256 }) => sha256));
  const shown = new Map<string, Shown>();
  for (const [at, content] of contents.entries()) {
    const { records, tags } = matchOf(content, found[at] ?? []);
    if (records[0] && (allowBad || verdictOf(tags) !== "bad"))
      shown.set(content.sha256, { id: records[0].id, content, tags });
  }
  return shown;
}

export function fileNode({ services }: View, name: string, content: Fingerprint, time: Date): FileNode {
  const entry = { name, isFolder: false, size: content.size, created: time, modified: time, writable: false };
  const streamFrom = async (start: number) => (await services.store()).get(content, { start, end: content.size });
  return { entry, open: (path) => storedFile(entry, path, streamFrom) };
}

/** The cursor that a list of the catalog gives after the item with this sort key. */
export function cursorAfter(key: string | number): string {
  const same = (value: string | number) => [value];
  return pageOf([key, key], 1, same, same).next as string;
}
