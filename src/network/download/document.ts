import { readFile } from "node:fs/promises";
import { scratchFile } from "../../runtime/scratch/index.ts";
import { FetchFailure, isMissing } from "./failure.ts";
import type { Downloader, DownloadOptions } from "./types.ts";
import { shownUrl } from "./url.ts";

export interface ScratchOptions {
  /** Holds indexes while they are read. Nothing is left in it. */
  scratchFolder: string;
  signal?: AbortSignal;
}

type DocumentOptions = ScratchOptions & Pick<DownloadOptions, "accept" | "authorization" | "onArrival">;

// Release files and npm's version lists are parsed whole, so their size needs a bound.
export const maxDocumentBytes = 64 * 2 ** 20;

export async function downloadText(
  downloader: Downloader,
  url: URL,
  { scratchFolder, signal, accept, authorization, onArrival }: DocumentOptions,
): Promise<string> {
  await using file = await scratchFile(scratchFolder);
  await downloader.download({ url: url.href }, file.path, {
    signal,
    accept,
    authorization,
    onArrival,
    maxBytes: maxDocumentBytes,
  });
  return await readFile(file.path, "utf8");
}

/** Its shape is the server's to choose, so take each field as a maybe. */
export function parsedJson<Value>(text: string, url: URL): Value {
  try {
    return JSON.parse(text) ?? {};
  } catch {
    throw new FetchFailure(`${shownUrl(url)} did not answer with JSON`);
  }
}

export async function downloadJson<Value>(downloader: Downloader, url: URL, options: DocumentOptions): Promise<Value> {
  return parsedJson(await downloadText(downloader, url, { accept: "application/json", ...options }), url);
}

/** The detached signature that is published beside a file. */
export async function downloadSignature(
  downloader: Downloader,
  file: string,
  options: ScratchOptions,
): Promise<Uint8Array | undefined> {
  await using saved = await scratchFile(options.scratchFolder);
  for (const ending of [".asc", ".sig"]) {
    const url = new URL(file);
    url.pathname += ending;
    try {
      await downloader.download({ url: url.href }, saved.path, { signal: options.signal, maxBytes: 2 ** 20 });
      return await readFile(saved.path);
    } catch (error) {
      if (!isMissing(error)) throw error;
    }
  }
  return undefined;
}
