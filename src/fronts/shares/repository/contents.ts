import type { Fingerprint } from "../../../domain/index.ts";
import type { Facade, ShownFile } from "../../../repository/facade/index.ts";
import { storedFile } from "./stored-file.ts";
import type { FileNode } from "./tree.ts";

/** The repository as one share shows it. */
export interface View {
  facade: Facade;
  allowBad: boolean;
}

export const listingPageSize = 250;

export function shownContents({ facade, allowBad }: View, hashes: string[]): Promise<Map<string, ShownFile>> {
  return facade.tree.shown(hashes, { allowBad });
}

export function fileNode({ facade }: View, name: string, content: Fingerprint, time: Date): FileNode {
  const entry = { name, isFolder: false, size: content.size, created: time, modified: time, writable: false };
  const streamFrom = (start: number) => facade.content.read(content, { start, end: content.size });
  return { entry, open: (path) => storedFile(entry, path, streamFrom) };
}
