import { folderOf } from "../../../domain/index.ts";
import type { Judgement } from "../model.ts";
import type { System } from "./system.ts";

/** Up to so many still get a line each: in a folder of their own, and in one that a package has. */
const kinds = {
  data: { over: 4, overInOwned: 20, what: "data and links" },
  scripts: { over: 50, overInOwned: 50, what: "scripts" },
  programs: { over: 20, overInOwned: Number.POSITIVE_INFINITY, what: "programs" },
};
/** Every system has these, whether a package lists them or not. */
const commonFolder = /^(\/[^/]+|\/usr\/local(\/[a-z]+)?|\/var\/(lib|www|opt))$/;
/** `/[p3]`, `/[covered]` and the like are no part of the system, so no package owns anything below them. */
const asideFolder = /^\/\[[^/]+\](?=\/)/;

/** A folder that no package owns is one cause. */
export function foldOfFolder(path: string, kind: keyof typeof kinds, { evidence, hasPlan }: System): Judgement["fold"] {
  const isOwned = (folder: string): boolean => {
    const item = evidence.items.get(folder);
    return !hasPlan || !item || Boolean(item.verifiedBy ?? item.claimed) || commonFolder.test(folder);
  };
  let folder = folderOf(path);
  const isInOwned = isOwned(folder);
  while (!isInOwned && !isOwned(folderOf(folder))) folder = folderOf(folder);
  const aside = asideFolder.exec(path)?.[0];
  folder = aside ?? folder;
  const { over, overInOwned, what } = kinds[kind];
  return {
    key: `${kind} ${folder}`,
    over: isInOwned && hasPlan && !aside ? overInOwned : over,
    reason: `below it are ${what} that no package has`,
    path: folder || "/",
    finding: "unowned",
  };
}
