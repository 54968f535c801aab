import { refusal, repositoryError } from "../vfs/errors.ts";
import { checkPath, folded } from "../vfs/paths.ts";
import type { ReadableFile, ReadableTree } from "../vfs/read-only.ts";
import type { Entry, SharePath } from "../vfs/types.ts";

export interface FileNode {
  entry: Entry;
  open(path: SharePath): ReadableFile;
}

export interface Children {
  child(name: string): Promise<TreeNode | undefined>;
  children(after?: string): AsyncIterable<TreeNode> | Iterable<TreeNode>;
}

export type FolderNode = Children & { entry: Entry };
export type TreeNode = FileNode | FolderNode;

const started = new Date();

/** Without a time it counts as just changed, so that clients do not keep an old listing. */
export function folderEntry(name: string, time?: Date): Entry {
  return { name, isFolder: true, size: 0, created: time ?? started, modified: time ?? new Date(), writable: false };
}

export const folderNode = (name: string, children: Children, time?: Date): FolderNode => ({
  ...children,
  entry: folderEntry(name, time),
});

/** For the few nodes that are known beforehand. */
export function fixedChildren(nodes: () => TreeNode[]): Children {
  const isNamed = (name: string) => (node: TreeNode) => folded(node.entry.name) === folded(name);
  return {
    child: async (name) => nodes().find(isNamed(name)),
    children: (after = "") => nodes().slice(nodes().findIndex(isNamed(after)) + 1),
  };
}

/** Whatever the nodes throw is an outage. Only a child that is undefined is NOT_FOUND. */
export function treeOf(root: Children, space: ReadableTree["space"]): ReadableTree {
  async function nodeAt(path: SharePath): Promise<TreeNode> {
    checkPath(path);
    let node: TreeNode = folderNode("", root);
    for (const [depth, name] of path.entries()) {
      if (!("child" in node)) throw refusal("NOT_A_FOLDER", path.slice(0, depth));
      const child: TreeNode | undefined = await node.child(name).catch((error) => {
        throw repositoryError(error, path);
      });
      if (!child) throw refusal("NOT_FOUND", path);
      node = child;
    }
    return node;
  }
  return {
    space,
    stat: async (path) => (await nodeAt(path)).entry,
    async *list(path, after) {
      const node = await nodeAt(path);
      if (!("child" in node)) throw refusal("NOT_A_FOLDER", path);
      try {
        for await (const { entry } of node.children(after)) yield entry;
      } catch (error) {
        throw repositoryError(error, path);
      }
    },
    async open(path) {
      const node = await nodeAt(path);
      if ("child" in node) throw refusal("IS_A_FOLDER", path);
      return node.open(path);
    },
  };
}
