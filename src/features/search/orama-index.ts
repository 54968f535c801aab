import { create, insert, search } from "@orama/orama";
import type { TagExpression } from "../../domain/index.ts";
import type { Origin, TagSetCount } from "../../storage/catalog/index.ts";
import { PackageWords } from "./package-words.ts";

export interface SavedIndex {
  tagSets: [id: number, tags: readonly string[], files: number][];
  packageNames: [id: number, words: string][];
}

export function searchedTextOf({ name, displayName = "" }: Origin): string {
  return `${name} ${displayName}`;
}

/** A document per tag set. A document per file would not fit in memory, nor be any faster. */
export class OramaIndex {
  readonly #tagSets = create({ schema: { tags: "enum[]" } as const, sort: { enabled: false } });
  readonly packages = new PackageWords();
  readonly #counts = new Map<string, TagSetCount>();

  get size(): { tagSets: number; packages: number } {
    return { tagSets: this.#counts.size, packages: this.packages.names.size };
  }

  /** A tag set's tags never change, only its number of files. */
  putTagSet(tagSet: TagSetCount): void {
    const id = String(tagSet.id);
    if (!this.#counts.has(id)) insert(this.#tagSets, { id, tags: [...tagSet.tags] });
    this.#counts.set(id, tagSet);
  }

  putPackage(origin: Origin): void {
    this.packages.put(origin.id, searchedTextOf(origin));
  }

  async tagSetsMatching(expression: TagExpression): Promise<TagSetCount[]> {
    if (expression.some(({ all, none }) => all.length + none.length === 0)) return [...this.#counts.values()];
    const groups = expression.map(({ all, none }) => ({
      and: [
        ...(all.length > 0 ? [{ tags: { containsAll: all } }] : []),
        ...(none.length > 0 ? [{ not: { tags: { containsAny: none } } }] : []),
      ],
    }));
    const { hits } = await search(this.#tagSets, { where: { or: groups }, limit: this.#counts.size });
    return hits.map(({ id }) => this.#counts.get(id) as TagSetCount);
  }

  save(): SavedIndex {
    return {
      tagSets: [...this.#counts.values()].map(({ id, tags, files }) => [id, tags, files]),
      packageNames: [...this.packages.names],
    };
  }
}
