import { test as bunTest, describe, expect } from "bun:test";
import { catalogOn, type Database } from "../index.ts";
import { browsingCases } from "./browsing-cases.ts";
import { fileCases } from "./file-cases.ts";
import { jobCases } from "./job-cases.ts";
import { supplyCases } from "./supply-cases.ts";
import { trustCases } from "./trust-cases.ts";
import { upkeepCases } from "./upkeep-cases.ts";

/** What every `Database` must do. Each call of `openDatabase` gives a new, empty catalog; the suite closes it. */
export function catalogContract(name: string, openDatabase: () => Promise<Database>, test = bunTest): void {
  const called = new Set<string>();
  let methods: string[] = [];
  const must = (behaviour: string, body) =>
    test(behaviour, async () => {
      const database = await openDatabase();
      const plain = catalogOn(database);
      methods = Object.keys(plain);
      const catalog = new Proxy(plain, {
        get:
          (target, method: string) =>
          (...args) =>
            called.add(method) && target[method](...args),
      });
      try {
        await body(catalog, database);
        expect(await Array.fromAsync(catalog.inconsistencies())).toEqual([]);
      } finally {
        await catalog.close();
      }
    });

  describe(`the catalog contract: ${name}`, () => {
    for (const cases of [fileCases, trustCases, browsingCases, jobCases, supplyCases, upkeepCases]) cases(must);

    test("the cases above call every method", () => {
      expect(methods).toContain("publish");
      expect(methods.filter((method) => !called.has(method))).toEqual([]);
    });
  });
}
