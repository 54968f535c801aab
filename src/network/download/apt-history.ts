import { pause } from "../../domain/index.ts";
import { downloadJson } from "./document.ts";
import { isMissing } from "./failure.ts";
import type { ListingOptions, Release, Selection } from "./repository.ts";
import type { Downloader, DownloadTarget } from "./types.ts";
import { parseHttpUrl, urlBelow } from "./url.ts";

// Archives of the versions that a mirror has dropped. No signature covers their answers: they are trusted as named.

type Ask = <Answer>(url: URL) => Promise<Answer | undefined>;
type Found = Pick<DownloadTarget, "url" | "expected" | "size"> | undefined;

// Debian's snapshot service throttles, and blocks those who go on.
const pauseMs = 300;
const absentForMs = 7 * 86_400_000;

export async function* supersededPackages(
  downloader: Downloader,
  { snapshot, launchpad }: Selection,
  releases: readonly Release[],
  options: ListingOptions,
): AsyncGenerator<DownloadTarget> {
  if (snapshot === undefined && launchpad === undefined) return;
  const { memory = {} } = options;
  const recent = Object.entries(memory.absent ?? {}).filter(([, time]) => time > Date.now() - absentForMs);
  const absent = Object.fromEntries(recent);
  memory.absent = absent;
  let asked = 0;
  const ask: Ask = async (url) => {
    if (asked++ > 0) await pause(pauseMs);
    return downloadJson<never>(downloader, url, options).catch((error) =>
      isMissing(error) ? undefined : Promise.reject(error),
    );
  };
  for (const { name, version, architecture } of releases) {
    const key = `${name}_${version?.replace(/^\d+:/, "")}_${architecture}.deb`;
    if (!version || !architecture || key in absent) continue;
    const release = { name, version, architecture };
    const found =
      (snapshot === undefined ? undefined : await inSnapshot(parseHttpUrl(snapshot), release, ask)) ??
      (launchpad === undefined ? undefined : await inLaunchpad(parseHttpUrl(launchpad), release, ask));
    const metadata = { aptPackage: name, aptVersion: version, aptArchitecture: architecture };
    if (found) yield { ...found, name: key, metadata };
    else absent[key] = Date.now();
  }
}

async function inSnapshot(service: URL, { name, version, architecture }: Required<Release>, ask: Ask): Promise<Found> {
  const url = urlBelow(service, `mr/binary/${name}/${version}/binfiles`);
  url.search = "fileinfo=1";
  const answer = await ask<{ result?: { architecture?: string; hash?: string }[] }>(url);
  const hex = answer?.result?.find?.((file) => file?.architecture === architecture)?.hash;
  if (!hex || !/^[0-9a-f]{40}$/.test(hex)) return undefined;
  return { url: urlBelow(service, `file/${hex}`).href, expected: { algorithm: "sha1", hex } };
}

/** `archive` is one in Launchpad's API, such as `/1.0/ubuntu/+archive/primary`. */
async function inLaunchpad(archive: URL, { name, version, architecture }: Required<Release>, ask: Ask): Promise<Found> {
  const withQuery = (url: URL, query: Record<string, string>): URL => new URL(`?${new URLSearchParams(query)}`, url);
  const query = { "ws.op": "getPublishedBinaries", binary_name: name, version, exact_match: "true" };
  const published = await ask<{ entries?: { self_link?: string; distro_arch_series_link?: string }[] }>(
    withQuery(archive, query),
  );
  const link = published?.entries?.find?.(
    (entry) => architecture === "all" || entry?.distro_arch_series_link?.endsWith(`/${architecture}`),
  )?.self_link;
  if (!link) return undefined;
  const listing = withQuery(parseHttpUrl(link, archive), { "ws.op": "binaryFileUrls", include_meta: "true" });
  const files = await ask<{ url?: string; sha256?: string; size?: number }[]>(listing);
  const { url, sha256, size } = files?.find?.((file) => file?.url?.endsWith(".deb")) ?? {};
  return url && sha256 ? { url, size, expected: { algorithm: "sha256", hex: sha256 } } : undefined;
}
