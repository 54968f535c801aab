import { itemsOf, nextTurn, type Page, type PageRequest } from "../../../domain/index.ts";
import type { Origin } from "../../../repository/facade/index.ts";
import { folded } from "../vfs/paths.ts";
import { fileNode, listingPageSize, shownContents, type View } from "./contents.ts";
import { type MemberRow, topFolder } from "./member-table.ts";
import type { MemberTables } from "./member-tables.ts";
import { escapeCharacter, escapeName, fitted, isShortened, unescapeName } from "./names.ts";
import { type Children, folderNode, type TreeNode } from "./tree.ts";

/** The folder of a package whose name ends with its product. */
const noVersion = "_";

/** `1.0:linux:amd64` is shown as `1.0,linux,amd64`. */
function shownRest(name: string): string {
  const rest = name.split(":").slice(2).join(":");
  if (rest === noVersion) return escapeCharacter(noVersion);
  return escapeName(rest.replaceAll(":", "\0"), ",").replaceAll("%00", ",") || noVersion;
}

const suffixOf = (shown: string): string => (shown === noVersion ? "" : `:${unescapeName(shown.replaceAll(",", ":"))}`);

/** One level of the names, as folders. */
interface Level<Item extends { name: string }> {
  page(request: PageRequest): Promise<Page<Item>>;
  find(name: string): Promise<Item | undefined>;
  /** From the catalog's name to the folder's, and back. */
  show(name: string): string;
  unshow(shown: string): string;
  node(shown: string, item: Item): TreeNode;
}

function levelOf<Item extends { name: string }>(view: View, level: Level<Item>): Children {
  const shownOf = (item: Item): string => fitted(level.show(item.name));
  const items = (start?: string) => itemsOf((cursor = start) => level.page({ cursor, limit: listingPageSize }));
  async function nameBehind(shown: string): Promise<string> {
    if (isShortened(shown))
      for await (const item of items()) if (folded(shownOf(item)) === folded(shown)) return item.name;
    return level.unshow(shown);
  }
  return {
    async child(shown) {
      const name = await nameBehind(shown);
      const item = /\p{Cc}/u.test(name) ? undefined : await level.find(name);
      return item && level.node(shownOf(item), item);
    },
    async *children(after) {
      const start = after ? view.facade.tree.cursorAfterName(await nameBehind(after)) : undefined;
      for await (const item of items(start)) yield level.node(shownOf(item), item);
    },
  };
}

/** `<vendor>/<product>/<the rest of the name>/<member path>`. */
export function packagesByName(view: View, tables: MemberTables): Children {
  const { tree } = view.facade;

  /** A vendor or a family is there while it has a package. */
  async function groupNamed(within: string, parts: number): Promise<{ name: string } | undefined> {
    if (within.split(":").length !== parts) return undefined;
    const [first] = (await tree.packages({ within, limit: 1 })).items;
    return first && { name: first.name.split(":").slice(0, parts).join(":") };
  }

  function membersOf(origin: Origin, folder: number): Children {
    const time = new Date(origin.lastProcessed);
    async function nodesOf(rows: MemberRow[]): Promise<TreeNode[]> {
      const contents = await shownContents(view, [...new Set(rows.flatMap((row) => row.sha256 ?? []))]);
      return rows.flatMap(({ id, shown, sha256 }): TreeNode[] => {
        if (sha256 === null) return [folderNode(shown, membersOf(origin, id), time)];
        const content = contents.get(sha256)?.content;
        return content ? [fileNode(view, shown, content, time)] : [];
      });
    }
    return {
      async child(name) {
        const row = await tables.with(origin, (table) => table.child(folder, name));
        return row && (await nodesOf([row]))[0];
      },
      async *children(after = "") {
        for (let last: string | undefined = after; last !== undefined; await nextTurn()) {
          const start: string = last;
          const rows = await tables.with(origin, (table) => table.children(folder, start, listingPageSize));
          yield* await nodesOf(rows);
          last = rows[listingPageSize - 1]?.shown;
        }
      },
    };
  }

  const versionsOf = (family: string): Children =>
    levelOf(view, {
      page: (request) => tree.packages({ ...request, within: family }),
      find: (name) => tree.packageNamed(name),
      show: shownRest,
      unshow: (shown) => family + suffixOf(shown),
      node: (shown, origin) => folderNode(shown, membersOf(origin, topFolder), new Date(origin.lastProcessed)),
    });

  const productsOf = (vendor: string): Children =>
    levelOf(view, {
      page: (request) => tree.groups({ ...request, vendor }),
      find: (family) => groupNamed(family, 2),
      show: (family) => escapeName(family.slice(family.indexOf(":") + 1)),
      unshow: (shown) => `${vendor}:${unescapeName(shown)}`,
      node: (shown, { name }) => folderNode(shown, versionsOf(name)),
    });

  return levelOf(view, {
    page: (request) => tree.groups(request),
    find: (vendor) => groupNamed(vendor, 1),
    show: escapeName,
    unshow: unescapeName,
    node: (shown, { name }) => folderNode(shown, productsOf(name)),
  });
}
