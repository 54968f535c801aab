import { describe, expect, test } from "bun:test";
import { seededRandom } from "../../../test/support/product.ts";
import { OramaProvider } from "./orama-provider.ts";
import { sqlProvider } from "./provider.ts";
import { providerContract } from "./testing/contract.ts";
import { worldWith } from "./testing/world.ts";

const silent = () => undefined;
const oneFile = (content) => [{ content, name: "f" }];

/** Where it would ask SQL it waits and asks itself again, so that every answer is the index's own. */
function orama(catalog) {
  const fallback = { tagSets: (expression) => provider.sync().then(() => provider.tagSets(expression)) };
  const provider = new OramaProvider(catalog, fallback, undefined, silent);
  return provider;
}

describe("sql", () => providerContract(sqlProvider));

describe("orama", () => {
  providerContract(orama);

  test("SQL answers in full while the index loads", async () => {
    const loading = Promise.withResolvers();
    const slot = { load: () => loading.promise, save: async () => undefined };
    const { provider, search, put } = await worldWith(
      (catalog) => new OramaProvider(catalog, sqlProvider(catalog), slot, silent),
    );
    await put("v:p", oneFile("a"), ["x"]);
    const [{ total }, during] = [await search.files({ match: "x" }), provider.status];
    loading.resolve(undefined);
    await provider.sync();
    expect([total, during]).toMatchObject([1, { state: "loading", progress: 0 }]);
    expect(provider.status).toMatchObject({ state: "ready", progress: 1, packages: 1 });
  });

  test("a whole word comes before a prefix, and that before a typo", async () => {
    const { search, put } = await worldWith(orama);
    const names = ["v:paint:1", "v:painter:1", "v:print:1", "Société Générale:banque:2024", "v:constructor:1"];
    for (const name of names) await put(name, oneFile(name));
    const found = async (q) => (await search.packages({ q })).items.map(({ name }) => name);
    expect(await found("paint")).toEqual(names.slice(0, 3));
    expect(await found("societe genrale")).toEqual([names[3]]);
    expect(await found("constructor")).toEqual([names[4]]);
    expect(await found("banque 2025")).toEqual([]);
  });

  test("any one wrong, missing or extra letter is forgiven", async () => {
    const random = seededRandom(3);
    const { search, put } = await worldWith(orama);
    const letter = () => random.pick([..."abcde"]);
    const words = Array.from({ length: 40 }, () => Array.from({ length: 5 + random.below(6) }, letter).join(""));
    for (const word of words) await put(`v:${word}`, oneFile(word));
    for (const word of [...words, ...words, ...words]) {
      const at = random.below(word.length);
      const q = word.slice(0, at) + random.pick([letter(), "", letter() + word[at]]) + word.slice(at + 1);
      expect([q, (await search.packages({ q })).items.map(({ name }) => name)]).toEqual([
        q,
        expect.arrayContaining([`v:${word}`]),
      ]);
    }
  });
});
