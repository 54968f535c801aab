// Absolute paths within a tree that is not this machine's root.

/** Linux gives up after as many. */
const mostLinks = 40;

export function folderOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf("/")));
}

export function nameOf(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

/**
 * Follows every link in a path as a process would whose root is the tree: nothing leads out of it, by `..` or by an
 * absolute target. The root is the empty text. Undefined for a loop.
 */
export function resolveWithin(path: string, linkAt: (path: string) => string | undefined): string | undefined {
  const waiting = path.split("/").reverse();
  let resolved = "";
  let links = 0;
  for (let part = waiting.pop(); part !== undefined; part = waiting.pop()) {
    if (part === "" || part === ".") continue;
    const next = part === ".." ? folderOf(resolved) : `${resolved}/${part}`;
    const target = part === ".." ? undefined : linkAt(next);
    if (target === undefined) resolved = next;
    else if (++links > mostLinks) return undefined;
    else {
      if (target.startsWith("/")) resolved = "";
      waiting.push(...target.split("/").reverse());
    }
  }
  return resolved;
}

/** Gives the place of a path: the links among its folders are followed, and its last part is not. */
export function placeResolver(linkAt: (path: string) => string | undefined): (path: string) => string {
  const folders = new Map<string, string>();
  return (path) => {
    const folder = folderOf(path);
    let resolved = folders.get(folder);
    if (resolved === undefined) {
      resolved = resolveWithin(folder, linkAt) ?? folder;
      folders.set(folder, resolved);
    }
    return `${resolved}/${nameOf(path)}`;
  };
}
