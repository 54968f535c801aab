import { quoted } from "../../../../domain/index.ts";
import { corrupt, unsupported } from "../../failures.ts";
import type { TarEntry } from "../tar/entries.ts";

/** Where a file's bytes are: which layer, and which entry of it. Hard links share one. */
export interface Origin {
  layer: number;
  entry: number;
}

interface Node {
  /** The last layer that wrote this node or anything below it. */
  layer: number;
  children?: Map<string, Node>;
  origin?: Origin;
}

const whiteoutPrefix = ".wh.";
const opaqueMarker = ".wh..wh..opq";
const longestPath = 4096;

/** The names that are left when layers are stacked. It holds no content. */
export class RootFileSystem {
  readonly #root: Node = { layer: 0, children: new Map() };

  /** `countNode` is called for each name that takes memory, and may refuse it. */
  constructor(private readonly countNode: () => void) {}

  apply({ type, path, target }: TarEntry, origin: Origin): void {
    if (path.length > longestPath) throw unsupported(`a path of more than ${longestPath} characters in an image`);
    const { layer } = origin;
    const parts = partsOf(path);
    const name = type === "folder" && !parts.at(-1)?.startsWith(whiteoutPrefix) ? undefined : parts.pop();
    // aufs keeps its own files in folders named like whiteouts.
    if (parts.some((part) => part.startsWith(whiteoutPrefix))) return;
    const children = this.#makeFolder(parts, layer);
    if (name === undefined) return;
    if (name === opaqueMarker) {
      for (const child of children.keys()) removeLower(children, child, layer);
    } else if (name.startsWith(whiteoutPrefix)) {
      removeLower(children, name.slice(whiteoutPrefix.length), layer);
    } else {
      this.countNode();
      const content = type === "hardlink" ? this.#find(target).origin : type === "file" ? origin : undefined;
      children.set(name, { layer, origin: content });
    }
  }

  *files(): Generator<{ path: string; origin: Origin }> {
    const pending: [string, Node][] = [["", this.#root]];
    for (let next = pending.pop(); next; next = pending.pop()) {
      const [prefix, folder] = next;
      for (const [name, node] of folder.children ?? []) {
        if (node.origin) yield { path: prefix + name, origin: node.origin };
        else if (node.children) pending.push([`${prefix}${name}/`, node]);
      }
    }
  }

  /** As in an overlay file system, a folder replaces a lower file or symlink of its name. */
  #makeFolder(parts: string[], layer: number): Map<string, Node> {
    let children = this.#root.children as Map<string, Node>;
    for (const part of parts) {
      const node = children.get(part) ?? { layer };
      if (!node.children) {
        this.countNode();
        children.set(part, node);
        node.children = new Map();
        node.origin = undefined;
      }
      node.layer = layer;
      children = node.children;
    }
    return children;
  }

  #find(path: string): Node {
    const node = partsOf(path).reduce<Node | undefined>((parent, part) => parent?.children?.get(part), this.#root);
    if (!node) throw corrupt(`a layer has a hard link to the missing ${quoted(path)}`);
    return node;
  }
}

function partsOf(path: string): string[] {
  return path.split("/").filter((part) => part !== "" && part !== ".");
}

/** A whiteout hides what lower layers wrote, never what its own layer did, wherever it stands in that layer. */
function removeLower(siblings: Map<string, Node>, name: string, layer: number): void {
  const node = siblings.get(name);
  if (!node) return;
  if (node.layer < layer) siblings.delete(name);
  else if (node.children) for (const child of node.children.keys()) removeLower(node.children, child, layer);
}
