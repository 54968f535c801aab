import { onTestFinished } from "bun:test";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parsePackageName } from "../../../domain/index.ts";
import { type Catalog, catalogOn, type Database } from "../../../storage/catalog/index.ts";
import { openFileDatabase } from "../../../storage/catalog/libsql/file-database.ts";
import { Answers } from "../../lookup/index.ts";
import { Categories, Search, type TagQueryProvider } from "../index.ts";

export type ClosableProvider = TagQueryProvider & { close?(): unknown };
export type ProviderFor = (catalog: Catalog) => ClosableProvider | Promise<ClosableProvider>;

export interface TestFile {
  content: string;
  name: string;
  tags?: string[];
}

export const sha256 = (content: string): string => Bun.CryptoHasher.hash("sha256", content, "hex");

/** A catalog with a search on it. `elsewhere` writes as another process does: only the change log tells of it. */
export async function worldWith(providerFor: ProviderFor, openDatabase?: () => Promise<Database>) {
  const cleanups = new AsyncDisposableStack();
  onTestFinished(() => cleanups.disposeAsync());
  const folder = mkdtempSync(join(tmpdir(), "knowngood-test-"));
  cleanups.defer(() => rmSync(folder, { recursive: true }));
  const database = await (openDatabase?.() ??
    openFileDatabase(join(folder, "catalog.db"), { create: true, offThread: false }));
  const catalog = catalogOn(database);
  const elsewhere = catalogOn(database);
  cleanups.defer(() => catalog.close());
  const provider = await providerFor(catalog);
  cleanups.defer(async () => void (await provider.close?.()));
  const answers = new Answers(catalog, { noteFile() {} } as never, () => false);
  const searchWith = (chosen: TagQueryProvider): Search =>
    new Search(catalog, answers, new Categories({}, "none"), chosen);

  /** Adds or replaces a package. */
  async function put(name: string, files: TestFile[], tags: string[] = [], displayName?: string): Promise<void> {
    await using draft = elsewhere.newDraft();
    await draft.add(files.map((file) => ({ part: 0, sha256: sha256(file.content), path: file.name, tags: file.tags })));
    const root = { name: parsePackageName(name), displayName, tags, curated: true, by: "test" };
    await elsewhere.publish(draft, { kind: "package", ...root });
  }
  async function remove(name: string): Promise<void> {
    const origin = await elsewhere.originNamed("package", name);
    if (!origin) throw new Error(`there is no package ${name}`);
    await elsewhere.removeOrigin(origin, "test");
  }
  return { catalog, provider, search: searchWith(provider), searchWith, put, remove };
}

/** Every item of every page. `between` runs after each page. */
export async function everyPage<Query extends object, Item>(
  find: (query: Query) => Promise<{ items: Item[]; next: string | null }>,
  query: NoInfer<Query>,
  between?: (page: { items: Item[] }) => unknown,
): Promise<Item[]> {
  const items: Item[] = [];
  for (let cursor: string | null = ""; cursor !== null; ) {
    const page = await find({ ...query, cursor: cursor || undefined, count: false });
    items.push(...page.items);
    cursor = page.next;
    await between?.(page);
  }
  return items;
}
