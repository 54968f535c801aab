import { hasCode, inBatches, itemsOf, messageOf, tryParseDigest } from "../../../domain/index.ts";
import { refusal } from "../vfs/errors.ts";
import { ShareError } from "../vfs/types.ts";
import { fileNode, listingPageSize, shownContents, type View } from "./contents.ts";
import type { Children, FileNode } from "./tree.ts";

async function fileNamed(
  view: View,
  name: string,
  accepts: (tags: readonly string[]) => boolean,
): Promise<FileNode | undefined> {
  const hex = name.toLowerCase();
  if (tryParseDigest(name)?.hex !== hex) return undefined;
  const stored = await view.facade.content.find(hex).catch((error) => {
    if (hasCode(error, "NOT_FOUND", "NO_CONTENT")) return undefined;
    throw hasCode(error, "AMBIGUOUS") ? new ShareError("DENIED", messageOf(error)) : error;
  });
  const shown = stored && (await shownContents(view, [stored.sha256])).get(stored.sha256);
  if (!shown || !accepts(shown.tags)) return undefined;
  const firstSeen = await view.facade.tree.firstSeen(shown);
  return firstSeen ? fileNode(view, hex, shown.content, new Date(firstSeen)) : undefined;
}

/** Any stored file opens by any of its digests. Nothing is listed. */
export function byHash(view: View): Children {
  return { child: (name) => fileNamed(view, name, () => true), children: () => [] };
}

/** The files that a tag expression or a category selects, newest first, each named by its SHA-256. */
export function matching(view: View, query: { match?: string; category?: string }): Children {
  const { tree, reads } = view.facade;
  const accepts = tree.tagFilter(query);

  async function cursorPast(name: string): Promise<string> {
    const cursor = await tree.cursorAfterFile(name);
    if (!cursor) throw refusal("IO", [name], "was removed while its folder was being listed");
    return cursor;
  }

  return {
    child: (name) => fileNamed(view, name, accepts),
    async *children(after) {
      const start = after ? await cursorPast(after) : undefined;
      const found = itemsOf((cursor = start) =>
        reads.files.search({ ...query, cursor, limit: listingPageSize, count: false }),
      );
      for await (const batch of inBatches(found, listingPageSize)) {
        const stored = batch.filter((file) => file.stored);
        const shown = await shownContents(
          view,
          stored.map((file) => file.sha256 as string),
        );
        for (const { sha256 = "", firstSeen } of stored) {
          const content = shown.get(sha256)?.content;
          if (content) yield fileNode(view, sha256, content, new Date(firstSeen));
        }
      }
    },
  };
}
