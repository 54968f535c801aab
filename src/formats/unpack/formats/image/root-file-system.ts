import { quoted } from "../../../../domain/index.ts";
import type { BareEntry } from "../../container.ts";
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
  /** For what has no bytes, unless it is a folder that no layer lists. */
  bare?: Omit<BareEntry, "path">;
}

const whiteoutPrefix = ".wh.";
const opaqueMarker = ".wh..wh..opq";
const longestPath = 4096;

/** The names that are left when layers are stacked. It holds no content. */
export class RootFileSystem {
  readonly #root: Node = { layer: 0, children: new Map() };

  /** `countNode` is called for each name that takes memory, and may refuse it. */
  constructor(private readonly countNode: () => void) {}

  apply({ type, path, target, attributes }: TarEntry, origin: Origin): void {
    if (path.length > longestPath) throw unsupported(`a path of more than ${longestPath} characters in an image`);
    const { layer } = origin;
    const parts = partsOf(path);
    const name = type === "folder" && !parts.at(-1)?.startsWith(whiteoutPrefix) ? undefined : parts.pop();
    // aufs keeps its own files in folders named like whiteouts.
    if (parts.some((part) => part.startsWith(whiteoutPrefix))) return;
    const folder = this.#makeFolder(parts, layer);
    const children = folder.children as Map<string, Node>;
    const bare = (): Node["bare"] => attributes && { ...attributes(), kind: type, target: target || undefined };
    if (name === undefined) {
      folder.bare = bare();
    } else if (name === opaqueMarker) {
      for (const child of children.keys()) removeLower(children, child, layer);
    } else if (name.startsWith(whiteoutPrefix)) {
      removeLower(children, name.slice(whiteoutPrefix.length), layer);
    } else {
      this.countNode();
      const linked = type === "hardlink" ? this.#find(target) : undefined;
      children.set(
        name,
        linked ? { layer, origin: linked.origin } : type === "file" ? { layer, origin } : { layer, bare: bare() },
      );
    }
  }

  *nodes(): Generator<{ path: string } & Pick<Node, "origin" | "bare">> {
    const pending: [string, Node][] = [["", this.#root]];
    for (let next = pending.pop(); next; next = pending.pop()) {
      const [prefix, folder] = next;
      for (const [name, { origin, bare, children }] of folder.children ?? []) {
        yield { path: prefix + name, origin, bare };
        if (children) pending.push([`${prefix}${name}/`, { layer: 0, children }]);
      }
    }
  }

  /** As in an overlay file system, a folder replaces a lower file or symlink of its name. */
  #makeFolder(parts: string[], layer: number): Node {
    let folder = this.#root;
    for (const part of parts) {
      let node = folder.children?.get(part);
      if (!node?.children) {
        this.countNode();
        node = { layer, children: new Map() };
        folder.children?.set(part, node);
      }
      node.layer = layer;
      folder = node;
    }
    return folder;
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
