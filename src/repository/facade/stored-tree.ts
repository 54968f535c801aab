import {
  expressionMatches,
  type Fingerprint,
  nameKey,
  type Page,
  type PageRequest,
  tryParseDigest,
  verdictOf,
} from "../../domain/index.ts";
import { matchOf } from "../../features/lookup/matching.ts";
import type { Category } from "../../features/search/index.ts";
import { type Member, type NamedGroup, type Origin, pageOf } from "../../storage/catalog/index.ts";
import type { Services } from "../services.ts";

export interface ShownFile {
  id: number;
  content: Fingerprint;
  tags: readonly string[];
}

/** For showing the stored files as folders. Nothing here counts as a request for a file or a package. */
export interface StoredTree {
  /** By SHA-256, those files that may be shown. Asked anew each time, so that a new verdict counts at once. */
  shown(hashes: string[], options: { allowBad: boolean }): Promise<Map<string, ShownFile>>;
  firstSeen(file: ShownFile): Promise<string | undefined>;
  categories(): Category[];
  /** Throws at once if the expression or the category is wrong. */
  tagFilter(query: { match?: string; category?: string }): (tags: readonly string[]) => boolean;
  /** The vendors, or one vendor's families. */
  groups(page: PageRequest & { vendor?: string }): Promise<Page<NamedGroup>>;
  packages(page: PageRequest & { within: string }): Promise<Page<Origin>>;
  packageNamed(name: string): Promise<Origin | undefined>;
  /** Without those of the archives inside it. */
  members(origin: Origin, page: PageRequest): Promise<Page<Member>>;
  /** Where a list of groups or packages goes on after this name. */
  cursorAfterName(name: string): string;
  /** Where a search goes on after this file. Undefined if there is no record of it. */
  cursorAfterFile(hash: string): Promise<string | undefined>;
}

export function storedTreeOn({ catalog, categories }: Services): StoredTree {
  return {
    async shown(hashes, { allowBad }) {
      if (hashes.length === 0) return new Map();
      const contents = (await catalog.storedContents(hashes)).filter((content) => content !== undefined);
      // Not through `answers`, which would count a listing as a request for every file in it.
      const found = await catalog.recordsOf(contents.map(({ sha256 }) => sha256));
      const shown = new Map<string, ShownFile>();
      for (const [at, content] of contents.entries()) {
        const { records, tags } = matchOf(content, found[at] ?? []);
        if (records[0] && (allowBad || verdictOf(tags) !== "bad"))
          shown.set(content.sha256, { id: records[0].id, content, tags });
      }
      return shown;
    },
    firstSeen: async ({ id }) => (await catalog.fileFacts([id]))[0]?.firstSeen,
    categories: () => categories.list(),
    tagFilter({ match, category }) {
      const expression = categories.narrow(match, category);
      return (tags) => expressionMatches(expression, tags);
    },
    groups: (page) => catalog.listGroups(page),
    packages: (page) => catalog.listOrigins("package", page),
    packageNamed: (name) => catalog.originNamed("package", name),
    members: (origin, page) => catalog.listMembers(origin, { ...page, nested: false }),
    cursorAfterName: (name) => cursorAfter(nameKey(name)),
    async cursorAfterFile(hash) {
      const digest = tryParseDigest(hash);
      const record = digest && (await catalog.recordsOf([digest.hex]))[0]?.[0];
      return record && cursorAfter(record.id);
    },
  };
}

/** The cursor that a list of the catalog gives after the item with this sort key. */
function cursorAfter(key: string | number): string {
  const same = (value: string | number) => [value];
  return pageOf([key, key], 1, same, same).next as string;
}
