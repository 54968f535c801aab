import { type ByteStream, type Digests, type Failure, hasCode, mapAhead, toFailure } from "../../domain/index.ts";
import type { Catalog, StoredFile } from "../../storage/catalog/index.ts";
import type { ContentStore } from "../../storage/store/index.ts";
import { eachFile, type Watched } from "./context.ts";

export interface Copied {
  /** Contents that were copied, and their bytes. */
  files: number;
  bytes: number;
  /** Those that were there already. */
  present: number;
  failed: number;
  /** The first thousand. */
  failures: { path: string; error: Failure }[];
}

interface Original {
  path: string;
  expected: Digests;
  read(): Promise<ByteStream>;
  /** Whether it does not matter that this one is at fault. */
  isExcused?(): Promise<boolean>;
}

export const nothingCopied = (): Copied => ({ files: 0, bytes: 0, present: 0, failed: 0, failures: [] });

export function noteFailure(copied: Copied, path: string, error: Failure): void {
  if (copied.failed++ < 1000) copied.failures.push({ path, error });
}

/** Hashes it on the way, and refuses what is not `expected`. False if that content alone is at fault. */
export async function copyOne(
  into: ContentStore,
  { path, expected, read, isExcused }: Original,
  copied: Copied,
  { onProgress }: Watched,
): Promise<boolean> {
  try {
    const { content, placed } = await into.put(await read(), expected);
    await placed;
    copied.files++;
    copied.bytes += content.size;
    onProgress?.(copied);
    return true;
  } catch (error) {
    if (!hasCode(error, "CORRUPT_CONTENT", "DIGEST_MISMATCH", "KEY_COLLISION")) throw error;
    if (await isExcused?.()) return true;
    noteFailure(copied, path, { ...toFailure(error), message: `${path}: ${error.message}` });
    return false;
  }
}

/** Copies each content that the catalog names, unless the other store has it at the right size. */
export async function copyStored(
  catalog: Catalog,
  from: () => Promise<ContentStore>,
  into: () => Promise<ContentStore>,
  watched: Watched,
): Promise<Copied> {
  const copied = nothingCopied();
  async function isPresent(file: StoredFile, store: ContentStore): Promise<boolean> {
    if ((await store.sizeOf(file)) !== file.size) return false;
    // Two contents that share a weak key have the same size too, so only the bytes can tell them apart.
    const { key } = store.layout;
    return key === "sha256" || (await catalog.storedContents([file[key]]))[0] !== undefined;
  }
  const copying = mapAhead(eachFile(catalog.storedFiles, watched.signal), 7, async (file) => {
    const store = await into();
    if (await isPresent(file, store)) {
      copied.present++;
      await store.relyOn(file);
    } else {
      await copyOne(
        store,
        { path: file.sha256, expected: file, read: async () => (await from()).get(file) },
        copied,
        watched,
      );
    }
  });
  for await (const _ of copying);
  if (copied.files + copied.present > 0) await (await into()).flush();
  return copied;
}
