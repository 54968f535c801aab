import { count, create, getByID, insert, load, type RawData, remove, save, search } from "@orama/orama";
import type { Origin, TagSetCount } from "../catalog/index.ts";
import { nameKey, type TagExpression } from "../domain/index.ts";

export interface SavedIndex {
  tagSets: [id: number, tags: readonly string[], files: number][];
  packages: RawData;
}

const noSorting = { enabled: false };
const typoRank = 1000;

/** Orama's own tokenizers split by the letters of one language. Names come in all of them. */
const tokenizer = () => ({
  language: "english",
  normalizationCache: new Map<string, string>(),
  tokenize: (text: string): string[] => [...new Set(wordsOf(text))],
});

function wordsOf(text: string): string[] {
  return (
    nameKey(text)
      .normalize("NFD")
      .replace(/[\u0300-\u036f]/g, "")
      .match(/[\p{L}\p{M}]+|\p{N}+/gu) ?? []
  );
}

/** A document per tag set and per package. A document per file would not fit in memory, nor be any faster. */
export class OramaIndex {
  readonly #tagSets = create({ schema: { tags: "enum[]" } as const, sort: noSorting });
  readonly #packages = create({
    schema: { words: "string" } as const,
    sort: noSorting,
    components: { tokenizer: tokenizer() },
  });
  readonly #counts = new Map<string, TagSetCount>();

  get size(): { tagSets: number; packages: number } {
    return { tagSets: this.#counts.size, packages: count(this.#packages) };
  }

  /** A tag set's tags never change, only its number of files. */
  putTagSet(tagSet: TagSetCount): void {
    const id = String(tagSet.id);
    if (!this.#counts.has(id)) insert(this.#tagSets, { id, tags: [...tagSet.tags] });
    this.#counts.set(id, tagSet);
  }

  putPackage({ id, name, displayName = "" }: Origin): void {
    const words = `${name} ${displayName}`;
    if (getByID(this.#packages, String(id))?.words === words) return;
    this.removePackage(id);
    insert(this.#packages, { id: String(id), words });
  }

  removePackage(id: number): void {
    if (getByID(this.#packages, String(id))) remove(this.#packages, String(id));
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

  /** Every word must fit: best whole, then as the start of a word, then with a typo. Among equals the newest is first. */
  async packagesNamed(text: string): Promise<{ ids: number[]; ranks: number[] }> {
    let ranks: Map<number, number> | undefined;
    for (const term of new Set(wordsOf(text))) {
      const found = new Map<number, number>();
      const typos = /^\d/.test(term) || term.length < 4 ? [] : [term.length < 8 ? 1 : 2];
      for (const tolerance of [...typos, 0]) {
        const { hits } = await search(this.#packages, { term, tolerance, limit: count(this.#packages) });
        for (const { id, document } of hits) {
          const before = ranks ? ranks.get(Number(id)) : 0;
          if (before === undefined) continue;
          // Not Orama's score: that moves with every write, and a cursor needs an order that stays.
          found.set(Number(id), before + (tolerance > 0 ? typoRank : wordsOf(document.words).includes(term) ? 0 : 1));
        }
      }
      ranks = found;
    }
    const ranked = [...(ranks ?? [])].sort(([leftId, left], [rightId, right]) => left - right || rightId - leftId);
    return { ids: ranked.map(([id]) => id), ranks: ranked.map(([, rank]) => rank) };
  }

  save(): SavedIndex {
    return {
      tagSets: [...this.#counts.values()].map(({ id, tags, files }) => [id, tags, files]),
      packages: save(this.#packages),
    };
  }

  loadPackages({ packages }: SavedIndex): void {
    load(this.#packages, packages);
  }
}
