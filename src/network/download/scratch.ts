import { mkdir, readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { diskFailure } from "./failure.ts";
import type { Downloader } from "./types.ts";

export interface ScratchOptions {
  /** Holds indexes while they are read. Nothing is left in it. */
  scratchFolder: string;
  signal?: AbortSignal;
}

export interface ScratchFile extends AsyncDisposable {
  path: string;
}

// Release files and npm's version lists are parsed whole, so their size needs a bound.
const maxDocumentBytes = 64 * 2 ** 20;

export async function scratchFile(folder: string): Promise<ScratchFile> {
  await mkdir(folder, { recursive: true }).catch((error: unknown) => Promise.reject(diskFailure(error)));
  const path = join(folder, `index-${crypto.randomUUID()}`);
  return { path, [Symbol.asyncDispose]: () => rm(path, { force: true }) };
}

export async function downloadText(
  downloader: Downloader,
  url: URL,
  { scratchFolder, signal, accept }: ScratchOptions & { accept?: string },
): Promise<string> {
  await using file = await scratchFile(scratchFolder);
  await downloader.download({ url: url.href }, file.path, { signal, accept, maxBytes: maxDocumentBytes });
  return await readFile(file.path, "utf8");
}
