import { count, create, getByID, insert, load, type RawData, remove, save, search } from "@orama/orama";
import type { Origin, TagSetCount } from "../catalog/index.ts";
import { nameKey, type TagExpression } from "../domain/index.ts";

export interface SavedIndex {
  tagSets: [id: number, tags: readonly string[], files: number][];
  packages: RawData;
}

const noSorting = { enabled: false };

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
        ...none.map((tag) => ({ not: { tags: { containsAll: [tag] } } })),
      ],
    }));
    const { hits } = await search(this.#tagSets, { where: { or: groups }, limit: this.#counts.size });
    return hits.map(({ id }) => this.#counts.get(id) as TagSetCount);
  }

  /** Every word must fit, as the start of a word or with a typo. Those that need no typo come first. */
  async packagesNamed(text: string): Promise<number[]> {
    let scores: Map<string, number> | undefined;
    for (const term of new Set(wordsOf(text))) {
      const found = new Map<string, number>();
      const typos = /^\d/.test(term) || term.length < 4 ? [] : [term.length < 8 ? 1 : 2];
      for (const tolerance of [...typos, 0]) {
        const { hits } = await search(this.#packages, { term, tolerance, limit: count(this.#packages) });
        for (const { id, score } of hits) found.set(id, score + (tolerance === 0 ? 1000 : 0));
      }
      const before = scores;
      scores = new Map(
        [...found].flatMap(([id, score]) => (before && !before.has(id) ? [] : [[id, score + (before?.get(id) ?? 0)]])),
      );
    }
    const ranked = [...(scores ?? [])].map(([id, score]) => [Number(id), score] as const);
    return ranked.sort(([leftId, left], [rightId, right]) => right - left || rightId - leftId).map(([id]) => id);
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
