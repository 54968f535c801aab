import { KnownGoodError, quoted } from "../../domain/index.ts";
import { downloadJson, type ScratchOptions } from "./document.ts";
import { FetchFailure } from "./failure.ts";
import { verifyRelease } from "./npm-signatures.ts";
import type { Downloader, DownloadTarget, ExpectedDigest } from "./types.ts";
import { parseHttpUrl, shownUrl, withCredentialsOf } from "./url.ts";

export const defaultNpmRegistry = "https://registry.npmjs.org/";

export interface NpmOptions extends ScratchOptions {
  registry?: string;
  keyring?: Uint8Array;
}

/** As far as it can be trusted: a registry may send anything. */
interface VersionList {
  "dist-tags"?: Record<string, unknown>;
  time?: Record<string, unknown>;
  versions: Record<string, { dist?: Distribution } | null>;
}

interface Distribution {
  tarball?: unknown;
  integrity?: unknown;
  shasum?: unknown;
  signatures?: unknown;
}

const specPattern = /^npm:((?:@[\w~-][\w.~-]*\/)?[\w~-][\w.~!*'()-]*)(?:@(\S+))?$/;
// The short form leaves out every version's README, and is a fraction of the size.
const shortForm = "application/vnd.npm.install-v1+json, application/json;q=0.8, */*;q=0.1";
const digestBytes = { sha512: 64, sha256: 32, sha1: 20 } as const;

/** Finds the tarball of `npm:name`, `npm:name@version` or `npm:name@tag`. */
export async function resolveNpmPackage(
  downloader: Downloader,
  spec: string,
  options: NpmOptions,
): Promise<DownloadTarget> {
  const [, name, wanted = "latest"] = specPattern.exec(spec) ?? [];
  if (!name) {
    throw new KnownGoodError(
      "BAD_REQUEST",
      `${quoted(spec)} is not an npm package; expected npm:[@scope/]name[@version]`,
    );
  }
  const { npm_config_registry, NPM_CONFIG_REGISTRY } = process.env;
  const registry = parseHttpUrl(options.registry || npm_config_registry || NPM_CONFIG_REGISTRY || defaultNpmRegistry);
  const list = await readVersionList(downloader, registry, name, options);

  const version = [wanted, list["dist-tags"]?.[wanted], wanted.replace(/^[v=]/, "")].find(
    (candidate): candidate is string => typeof candidate === "string" && Object.hasOwn(list.versions, candidate),
  );
  if (version === undefined) {
    const message = `the npm package ${name} has no version or tag ${quoted(wanted)}; ranges are not resolved`;
    throw new KnownGoodError("NOT_FOUND", message);
  }
  const dist = list.versions[version]?.dist ?? {};
  const expected = digestOf(dist);
  if (typeof dist.tarball !== "string" || !expected) {
    const lacking = expected ? "tarball" : "usable integrity value or shasum";
    throw new FetchFailure(`${shownUrl(registry)} gives no ${lacking} for ${quoted(`${name}@${version}`)}`);
  }
  const { integrity, signatures } = dist;
  const release = { spec: `${name}@${version}`, integrity, signatures, published: list.time?.[version] };
  const verifiedBy = options.keyring && verifyRelease(release, options.keyring);
  return {
    url: tarballUrl(dist.tarball, registry).href,
    name: `${name.replace("@", "")}-${version}.tgz`.replace(/[/\\\p{Cc}]/gu, "-"),
    expected,
    verifiedBy,
    metadata: { npmPackage: name, npmVersion: version },
  };
}

async function readVersionList(
  downloader: Downloader,
  registry: URL,
  name: string,
  options: NpmOptions,
): Promise<VersionList> {
  const url = new URL(registry);
  url.pathname = `${registry.pathname.replace(/\/+$/, "")}/${name.replace("/", "%2f")}`;
  try {
    // Only the long form says when a version was published, which a key's expiry is held against.
    const accept = options.keyring ? "application/json" : shortForm;
    const list = await downloadJson<Partial<VersionList>>(downloader, url, { ...options, accept });
    // A package that was unpublished keeps its document, without versions.
    return { ...list, versions: list.versions ?? {} };
  } catch (error) {
    if (!(error instanceof FetchFailure && error.details.status === 404)) throw error;
    throw new KnownGoodError("NOT_FOUND", `${shownUrl(registry)} has no npm package ${name}`);
  }
}

/** The strongest digest in the Subresource Integrity value, else the SHA-1 that old packages have. */
function digestOf({ integrity, shasum }: Distribution): ExpectedDigest | undefined {
  if (typeof integrity !== "string" || integrity === "") {
    const isSha1 = typeof shasum === "string" && /^[0-9a-f]{40}$/i.test(shasum);
    return isSha1 ? { algorithm: "sha1", hex: shasum.toLowerCase() } : undefined;
  }
  for (const algorithm of ["sha512", "sha256", "sha1"] as const) {
    const base64 = new RegExp(`(?:^|\\s)${algorithm}-([^\\s?]*)`).exec(integrity)?.[1];
    if (base64 === undefined) continue;
    const bytes = Buffer.from(base64, "base64");
    return bytes.length === digestBytes[algorithm] ? { algorithm, hex: bytes.toString("hex") } : undefined;
  }
  return undefined;
}

function tarballUrl(tarball: string, registry: URL): URL {
  let url = parseHttpUrl(tarball, registry);
  // Some mirrors pass the public registry's links on unchanged, and expect to be asked themselves.
  if (url.host === new URL(defaultNpmRegistry).host) {
    const path = url.pathname;
    url = new URL(registry);
    url.pathname = registry.pathname.replace(/\/+$/, "") + path;
  }
  return withCredentialsOf(registry, url);
}
