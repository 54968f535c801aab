import { Database } from "bun:sqlite";
import { catalogOn } from "../../src/storage/catalog/index.ts";
import { openFileDatabase } from "../../src/storage/catalog/libsql/file-database.ts";
import { digestOf, once } from "./data.ts";

/** 5,000 sets of up to six of 200 tags. `t0` is in about a third of them, and `t199` in a handful. */
function tagSets(): string[][] {
  let state = 1;
  const random = (): number => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  const sets = new Map<string, string[]>();
  while (sets.size < 5000) {
    const tags = [
      ...new Set(Array.from({ length: 2 + Math.floor(random() * 5) }, () => `t${Math.floor(200 * random() ** 2.3)}`)),
    ].sort();
    sets.set(tags.join(" "), tags);
  }
  return [...sets.values()];
}

const usual = tagSets();

/** `old` marks only the oldest tenth, which a scan from the newest end reaches last. */
export const usualTags = (file: number, files: number): string[] => {
  const pick = Math.imul(file, 2_654_435_761) >>> 8;
  return file < files / 10 ? [...(usual[pick % 500] ?? []), "old"] : (usual[500 + (pick % 4500)] as string[]);
};

/** A data folder, and beside its catalog the baseline: the same files with a column of tags. */
export function taggedCatalog(
  name: string,
  files: number,
  tagsOf: (file: number, files: number) => string[],
): Promise<string> {
  return once(name, async (data) => {
    await Bun.$`mkdir ${data}`;
    const catalog = catalogOn(await openFileDatabase(`${data}/catalog.db`, { create: true, offThread: true }));
    using baseline = new Database(`${data}/like.db`);
    baseline.run("create table files (id integer primary key, sha256 blob, tags text); begin");
    const insert = baseline.prepare("insert into files (sha256, tags) values (unhex(?), ?)");
    {
      await using draft = catalog.newDraft();
      for (let from = 0; from < files; from += 4000) {
        const members = Array.from({ length: 4000 }, (_, at) => ({
          part: 0,
          sha256: digestOf("sha256", from + at),
          tags: tagsOf(from + at, files),
        }));
        for (const { sha256, tags } of members) insert.run(sha256, ` ${tags.join(" ")} `);
        await draft.add(members);
      }
      await catalog.publish(draft, {
        kind: "set",
        name: { full: name, vendor: "", family: "" },
        tags: [],
        curated: true,
        by: "bench",
      });
    }
    baseline.run("commit");
    insert.finalize();
    await catalog.close();
  });
}
