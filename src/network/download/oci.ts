import { createHash } from "node:crypto";
import { appendFile, writeFile } from "node:fs/promises";
import { KnownGoodError, quoted } from "../../domain/index.ts";
import { scratchFile } from "../../runtime/scratch/index.ts";
import { diskFailure } from "./failure.ts";
import { type Descriptor, Registry } from "./oci-registry.ts";
import type { Listing, ListingOptions } from "./repository.ts";
import type { DownloadTarget } from "./types.ts";
import { parseHttpUrl, shownUrl, urlBelow } from "./url.ts";

interface Manifest {
  mediaType?: string;
  manifests?: (Descriptor & { platform?: { os?: string; architecture?: string } })[];
  config?: Descriptor;
  layers?: Descriptor[];
}

const isGlob = (text: string): boolean => /[*?[{]/.test(text);
const blockSize = 512;

/**
 * One image for each chosen tag and platform. The URL is a registry, perhaps with `/repository` and `:tag` or `@digest`.
 * A filter is a glob on what it leaves open: the tag, or `repository[:tag]`.
 */
export const listOciImages: Listing = async function* (downloader, repository, options) {
  const { filter = [], architectures = [] } = repository;
  const url = parseHttpUrl(repository.url.replace(/^oci\+/i, ""));
  const registry = new Registry(downloader, new URL("/v2", url), options);
  const path = decodeURIComponent(url.pathname).replace(/^\/v2\/*$|^\/+|\/+$/g, "");
  const patterns =
    path.includes(":") || filter.length === 0 ? [path || "**"] : filter.map((one) => (path ? `${path}:${one}` : one));
  for (const pattern of patterns) {
    const [named = "", digest] = pattern.split("@");
    const [name = "", givenTag] = named.split(":");
    // Beside a digest, a tag only names the package.
    const tag = givenTag ?? digest?.replace(":", "-").slice(0, 19) ?? "*";
    let found = 0;
    for (const image of isGlob(name) ? await registry.names("_catalog", "repositories", name) : [name]) {
      for (const version of isGlob(tag) ? await registry.names(`${image}/tags/list`, "tags", tag) : [tag]) {
        const top = await registry.manifest(image, digest ?? version);
        const platforms = (JSON.parse(top) as Manifest).manifests?.filter(({ platform = {} }) => {
          // The platform "unknown" marks build attestations.
          return (
            platform.os !== "unknown" &&
            (architectures.length === 0 || architectures.includes(platform.architecture ?? ""))
          );
        });
        for (const platform of platforms ?? [undefined]) {
          const text = platform ? await registry.manifest(image, platform.digest) : top;
          found++;
          yield targetOf(registry, { image, version, reference: digest ?? version, text }, options);
        }
      }
    }
    if (found === 0) throw new KnownGoodError("NOT_FOUND", `no image in ${shownUrl(url)} matches ${quoted(pattern)}`);
  }
};

/** The image as the tar of an OCI layout. The same image always gives the same bytes. */
function targetOf(
  registry: Registry,
  { image, version, reference, text }: Record<"image" | "version" | "reference" | "text", string>,
  { scratchFolder }: ListingOptions,
): DownloadTarget {
  const {
    mediaType = "application/vnd.oci.image.manifest.v1+json",
    config,
    layers = [],
  } = JSON.parse(text) as Manifest;
  const hex = createHash("sha256").update(text).digest("hex");
  const annotations = { "io.containerd.image.name": `${registry.root.host}/${image}:${version}` };
  const index = {
    schemaVersion: 2,
    manifests: [{ mediaType, digest: `sha256:${hex}`, size: Buffer.byteLength(text), annotations }],
  };
  async function assemble(toFile: string): Promise<void> {
    if (!config)
      throw new KnownGoodError("UNSUPPORTED_FORMAT", `${quoted(`${image}:${version}`)} is no image of schema 2`);
    const append = (bytes: Uint8Array): Promise<void> =>
      appendFile(toFile, bytes).catch((error) => Promise.reject(diskFailure(error)));
    async function add(path: string, content: Blob): Promise<void> {
      await append(tarHeader(path, content.size));
      for await (const chunk of content.stream()) await append(chunk);
      await append(Buffer.alloc(-content.size & (blockSize - 1)));
    }
    await writeFile(toFile, "");
    await add("oci-layout", new Blob(['{"imageLayoutVersion":"1.0.0"}']));
    await add("index.json", new Blob([JSON.stringify(index)]));
    await add(`blobs/sha256/${hex}`, new Blob([text]));
    for (const [digest, blob] of new Map([config, ...layers].map((one) => [one.digest, one]))) {
      await using file = await scratchFile(scratchFolder);
      await registry.blob(image, blob, file.path);
      await add(`blobs/${digest.replace(":", "/")}`, Bun.file(file.path));
    }
    await append(Buffer.alloc(2 * blockSize));
  }
  const url = `${urlBelow(registry.root, `${image}/manifests/${reference}`).href}#sha256:${hex}`;
  const name = `${image.replaceAll("/", "_")}_${version}.tar`;
  return { url, name, assembly: { id: hex, assemble }, metadata: { ociManifest: `sha256:${hex}` } };
}

function tarHeader(path: string, size: number): Buffer {
  const header = Buffer.alloc(blockSize);
  header.write(path);
  header.write(`0000644\0${"0000000\0".repeat(2)}`, 100);
  // GNU's binary form, since octal digits end at 8 GiB.
  header.writeUInt8(0x80, 124);
  header.writeBigUInt64BE(BigInt(size), 128);
  header.write(`${"0".repeat(11)}\0${" ".repeat(8)}0`, 136);
  header.write("ustar  ", 257);
  header.write(
    `${header
      .reduce((sum, byte) => sum + byte, 0)
      .toString(8)
      .padStart(6, "0")}\0`,
    148,
  );
  return header;
}
