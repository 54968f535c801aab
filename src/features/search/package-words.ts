import { create, insert, remove, search } from "@orama/orama";
import { nameKey } from "../../domain/index.ts";

const typoRank = 1000;

/** Orama's own tokenizers split by the letters of one language. Names come in all of them. */
function wordsOf(text: string): Set<string> {
  return new Set(
    nameKey(text)
      .normalize("NFD")
      .replace(/[\u0300-\u036f]/g, "")
      .match(/[\p{L}\p{M}]+|\p{N}+/gu),
  );
}

const isNumber = (word: string): boolean => /^\p{N}/u.test(word);

/**
 * Packages by the words of their names. Orama holds each distinct word once, and no numbers: a document per package
 * takes it kilobytes, most of all for version numbers.
 */
export class PackageWords {
  readonly names = new Map<number, string>();
  /** Most words are in one package, which then needs no set. */
  readonly #holders = new Map<string, number | Set<number>>();
  readonly #vocabulary = create({
    schema: { word: "string" } as const,
    sort: { enabled: false },
    components: {
      tokenizer: { language: "english", normalizationCache: new Map<string, string>(), tokenize: (word) => [word] },
    },
  });

  put(id: number, name: string): void {
    if (this.names.get(id) === name) return;
    this.remove(id);
    this.names.set(id, name);
    for (const word of wordsOf(name)) {
      const holders = this.#holders.get(word);
      if (holders instanceof Set) holders.add(id);
      else this.#holders.set(word, holders === undefined ? id : new Set([holders, id]));
      if (holders === undefined && !isNumber(word)) insert(this.#vocabulary, { id: word, word });
    }
  }

  remove(id: number): void {
    for (const word of wordsOf(this.names.get(id) ?? "")) {
      const holders = this.#holders.get(word);
      if (holders instanceof Set && holders.delete(id) && holders.size > 0) continue;
      this.#holders.delete(word);
      if (!isNumber(word)) remove(this.#vocabulary, word);
    }
    this.names.delete(id);
  }

  /** Every word must fit: best whole, then as the start of a word, then with a typo. Among equals the newest is first. */
  async named(text: string): Promise<{ ids: number[]; ranks: number[] }> {
    let ranks: Map<number, number> | undefined;
    for (const term of wordsOf(text)) {
      const found = new Map<number, number>();
      for (const word of await this.#wordsLike(term)) {
        // Not Orama's score: that moves with every write, and a cursor needs an order that stays.
        const rank = word === term ? 0 : word.startsWith(term) ? 1 : typoRank;
        const holders = this.#holders.get(word) ?? [];
        for (const id of typeof holders === "number" ? [holders] : holders) {
          const before = ranks ? ranks.get(id) : 0;
          if (before !== undefined) found.set(id, Math.min(before + rank, found.get(id) ?? Infinity));
        }
      }
      ranks = found;
    }
    const ranked = [...(ranks ?? [])].sort(([leftId, left], [rightId, right]) => left - right || rightId - leftId);
    return { ids: ranked.map(([id]) => id), ranks: ranked.map(([, rank]) => rank) };
  }

  async #wordsLike(term: string): Promise<Iterable<string>> {
    if (isNumber(term)) return this.#holders.keys().filter((word) => word.startsWith(term));
    const words = new Set<string>();
    for (const tolerance of term.length < 4 ? [0] : [0, term.length < 8 ? 1 : 2]) {
      const { hits } = await search(this.#vocabulary, { term, tolerance, limit: this.#holders.size });
      for (const { id } of hits) words.add(id);
    }
    return words;
  }
}
