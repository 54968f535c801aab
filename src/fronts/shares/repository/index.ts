import { statfs } from "node:fs/promises";
import { refusal } from "../vfs/errors.ts";
import { folded } from "../vfs/paths.ts";
import { readOnly } from "../vfs/read-only.ts";
import type { ShareDriver, SharePath } from "../vfs/types.ts";
import { byHash, matching } from "./by-digest.ts";
import type { View } from "./contents.ts";
import type { MemberTables } from "./member-tables.ts";
import { escapeName } from "./names.ts";
import { packagesByName } from "./packages.ts";
import { type Children, fixedChildren, folderNode, treeOf } from "./tree.ts";

export type { View } from "./contents.ts";
export { MemberTables } from "./member-tables.ts";

export const isInInbox = (path: SharePath): boolean => folded(path[0] ?? "") === "INBOX";

function driverOf({ facade }: View, root: Children): ShareDriver {
  return readOnly(
    treeOf(root, async () => {
      const { blocks, bavail, bsize } = await statfs(facade.config.data);
      return { total: blocks * bsize, free: bavail * bsize };
    }),
  );
}

export const matchingFiles = (view: View, match: string): ShareDriver => driverOf(view, matching(view, { match }));

/** The whole tree. `inbox` is the caller's own. */
export function wholeRepository(view: View, tables: MemberTables, inbox: ShareDriver): ShareDriver {
  const categories = fixedChildren(() =>
    view.facade.tree.categories().map(({ name }) => folderNode(escapeName(name), matching(view, { category: name }))),
  );
  const top = fixedChildren(() => [
    folderNode("by-hash", byHash(view)),
    folderNode("categories", categories),
    folderNode(
      "inbox",
      fixedChildren(() => []),
    ),
    folderNode("packages", packagesByName(view, tables)),
  ]);
  const rest = driverOf(view, top);
  const at = (path: SharePath): ShareDriver => (isInInbox(path) ? inbox : rest);
  const inner = (path: SharePath): SharePath => (isInInbox(path) ? path.slice(1) : path);
  return {
    async stat(path) {
      const entry = await at(path).stat(inner(path));
      return isInInbox(path) && path.length === 1 ? { ...entry, name: "inbox" } : entry;
    },
    async *list(path, after) {
      for await (const entry of at(path).list(inner(path), after))
        yield path.length === 0 && entry.name === "inbox" ? { ...entry, writable: true } : entry;
    },
    open: (path, options) => at(path).open(inner(path), options),
    makeFolder: (path) => at(path).makeFolder(inner(path)),
    remove: (path) => at(path).remove(inner(path)),
    async rename(from, to, options) {
      if (at(from) !== at(to)) throw refusal("DENIED", isInInbox(from) ? to : from, "is read-only");
      await at(from).rename(inner(from), inner(to), options);
    },
    setModified: (path, time) => at(path).setModified(inner(path), time),
    space: rest.space,
  };
}
