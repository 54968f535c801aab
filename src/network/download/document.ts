import { readFile } from "node:fs/promises";
import { scratchFile } from "../../runtime/scratch/index.ts";
import type { Downloader } from "./types.ts";

export interface ScratchOptions {
  /** Holds indexes while they are read. Nothing is left in it. */
  scratchFolder: string;
  signal?: AbortSignal;
}

// Release files and npm's version lists are parsed whole, so their size needs a bound.
const maxDocumentBytes = 64 * 2 ** 20;

export async function downloadText(
  downloader: Downloader,
  url: URL,
  { scratchFolder, signal, accept }: ScratchOptions & { accept?: string },
): Promise<string> {
  await using file = await scratchFile(scratchFolder);
  await downloader.download({ url: url.href }, file.path, { signal, accept, maxBytes: maxDocumentBytes });
  return await readFile(file.path, "utf8");
}
