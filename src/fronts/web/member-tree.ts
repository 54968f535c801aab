import type { Page } from "../../domain/index.ts";
import type { Member, Reads } from "../../repository/facade/index.ts";

export interface TreeEntry {
  /** A folder's ends in a slash. */
  path: string;
  member?: Member;
}

const entriesPerPage = 200;

/**
 * What lies directly in one folder of a package, in path order; `next` is the `from` of the following page. It seeks
 * past each subfolder, so its cost does not grow with what those hold.
 */
export async function folderOf(
  files: Reads["packages"]["files"],
  name: string,
  folder: string,
  from = folder,
): Promise<Page<TreeEntry>> {
  const items: TreeEntry[] = [];
  for (let position: { from?: string; cursor?: string } = { from }; ; ) {
    const page = await files(name, { ...position, nested: false, limit: entriesPerPage });
    for (const member of page.items) {
      if (!member.path.startsWith(folder)) return { items, next: null };
      const slash = member.path.indexOf("/", folder.length);
      const entry = slash < 0 ? { path: member.path, member } : { path: member.path.slice(0, slash + 1) };
      // An archive may hold one path twice. Both stay on one page, since a page starts at a path.
      const repeated = entry.path === items.at(-1)?.path;
      if (!repeated && items.length >= entriesPerPage) return { items, next: entry.path };
      if (!repeated || entry.member) items.push(entry);
    }
    const last = items.at(-1);
    if (!page.next || !last) return { items, next: null };
    // "0" is the character after "/".
    position = last.member ? { cursor: page.next } : { from: `${last.path.slice(0, -1)}0` };
  }
}
