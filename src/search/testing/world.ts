import { join } from "node:path";
import { afterTest, sha256 } from "../../../test/support/product.ts";
import { scratchFolder } from "../../../test/support/scratch.ts";
import { catalogOn } from "../../catalog/index.ts";
import { openFileDatabase } from "../../catalog/libsql/file-database.ts";
import { parsePackageName } from "../../domain/index.ts";
import { Answers } from "../../lookup/index.ts";
import { Categories, Search } from "../index.ts";

export const newDatabase = () =>
  openFileDatabase(join(scratchFolder(), "catalog.db"), { create: true, offThread: false });

/** A catalog with a search on it. `elsewhere` writes as another process does: only the change log tells of it. */
export async function worldWith(providerFor, openDatabase = newDatabase) {
  const database = await openDatabase();
  const [catalog, elsewhere] = [catalogOn(database), catalogOn(database)];
  afterTest(() => catalog.close());
  const provider = await providerFor(catalog);
  afterTest(() => provider.close?.());
  const answers = new Answers(catalog, { noteFile() {} }, () => false);
  const searchWith = (chosen) => new Search(catalog, answers, new Categories({}, "none"), chosen);

  /** Adds or replaces a package. A file is `{ content, name, tags }`. */
  async function put(name, files, tags = [], displayName = undefined) {
    await using draft = elsewhere.newDraft();
    await draft.add(files.map((file) => ({ part: 0, sha256: sha256(file.content), path: file.name, tags: file.tags })));
    const root = { kind: "package", name: parsePackageName(name), displayName, tags, curated: true, by: "test" };
    await elsewhere.publish(draft, root);
  }
  const remove = async (name) => elsewhere.removeOrigin(await elsewhere.originNamed("package", name), "test");
  return { catalog, provider, search: searchWith(provider), searchWith, put, remove };
}

/** Every item of every page. `between` runs after each page. */
export async function everyPage(find, query, between) {
  const items = [];
  for (let cursor = ""; cursor !== null; ) {
    const page = await find({ ...query, cursor: cursor || undefined, count: false });
    items.push(...page.items);
    cursor = page.next;
    await between?.(page);
  }
  return items;
}
