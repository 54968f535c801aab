import { createReadStream } from "node:fs";
import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import { KnownGoodError, messageOf } from "../../domain/index.ts";
import { scratchFile } from "../../runtime/scratch/index.ts";
import type { IndexPlace, Release } from "./apt-release.ts";
import { isMissing } from "./failure.ts";
import type { Decompress, ListingOptions } from "./repository.ts";
import { readStanzas, type Stanza } from "./stanzas.ts";
import type { Downloader, DownloadTarget } from "./types.ts";
import { shownUrl, urlBelow } from "./url.ts";

export interface Suite {
  folder: URL;
  /** Only a flat repository may lack one. */
  release?: Release;
}

const builtIn: Record<string, Decompress> = {
  ".gz": (file) => {
    const text = createGunzip();
    return pipeline(createReadStream(file), text, (error) => error && text.destroy(error));
  },
  "": (file) => createReadStream(file),
};

export const decompressorsWith = ({ decompress }: ListingOptions): Record<string, Decompress> => ({
  ...builtIn,
  ...decompress,
});

/** The stanzas of one Packages index. None is given before the whole index has matched the Release file. */
export async function* readIndex(
  downloader: Downloader,
  suite: Suite,
  place: IndexPlace,
  options: ListingOptions,
): AsyncGenerator<Stanza> {
  await using file = await scratchFile(options.scratchFolder);
  const decompress = await downloadIndex(downloader, suite, place, file.path, options);
  try {
    yield* readStanzas(decompress(file.path));
  } catch (error) {
    const index = shownUrl(urlBelow(suite.folder, `${place.folder}/Packages`));
    throw new KnownGoodError("BAD_LIST", `cannot read the index ${index}: ${messageOf(error)}`, { cause: error });
  }
}

async function downloadIndex(
  downloader: Downloader,
  suite: Suite,
  place: IndexPlace,
  toFile: string,
  options: ListingOptions,
): Promise<Decompress> {
  const { signal } = options;
  const formats = decompressorsWith(options);
  // Gzip is the quickest to read, and a Release file often lists a plain index that the server does not have.
  const endings = Object.keys(formats).filter(Boolean).concat("");
  let failure: unknown;
  for (const ending of endings) {
    for (const target of targetsFor(suite, place, `Packages${ending}`)) {
      try {
        await downloader.download(target, toFile, { signal });
        return formats[ending] as Decompress;
      } catch (error) {
        if (!isMissing(error)) throw error;
        failure ??= error;
      }
    }
  }
  const readable = endings.map((ending) => `Packages${ending}`).join(", ");
  const folder = shownUrl(urlBelow(suite.folder, place.folder));
  throw failure ?? new KnownGoodError("UNSUPPORTED_FORMAT", `the Release file lists none of ${readable} in ${folder}`);
}

function targetsFor({ folder, release }: Suite, place: IndexPlace, name: string): DownloadTarget[] {
  const urlOf = (path: string): string => urlBelow(folder, `${place.folder}/${path}`).href;
  if (!release) return [{ url: urlOf(name) }];
  const listed = release.files.get(place.folder ? `${place.folder}/${name}` : name);
  if (!listed) return [];
  const paths = release.byHash ? [`by-hash/SHA256/${listed.sha256}`, name] : [name];
  const expected = { algorithm: "sha256", hex: listed.sha256 } as const;
  return paths.map((path) => ({ url: urlOf(path), size: listed.size, expected }));
}
