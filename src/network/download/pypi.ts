import { KnownGoodError, quoted } from "../../domain/index.ts";
import { downloadText, parsedJson } from "./document.ts";
import { isMissing } from "./failure.ts";
import { plainName } from "./headers.ts";
import type { Listing, ListingOptions, Release } from "./repository.ts";
import type { Downloader, DownloadTarget } from "./types.ts";
import { lastSegmentOf, parseHttpUrl, shownUrl, urlBelow, withCredentialsOf } from "./url.ts";

// The simple API: PEP 503 in HTML, and PEP 691 in JSON.

interface Link {
  url: URL;
  name: string;
  sha256?: string;
}

interface JsonPage {
  files?: { url: string; filename: string; hashes?: { sha256?: string } }[];
  projects?: { name: string }[];
}

const accept = "application/vnd.pypi.simple.v1+json, text/html;q=0.5";
const normalised = (name: string): string => name.toLowerCase().replace(/[-_.]+/g, "-");

/** The wheels of the chosen projects. A filter is `name` or `name==version`, each a glob. */
export const listPypiPackages: Listing = async function* (downloader, repository, options) {
  const { filter = [], architectures = [], releases } = repository;
  const root = parseHttpUrl(repository.url.replace(/^pypi\+/i, ""));
  const patterns = (filter.length > 0 ? filter : ["*"]).map((pattern) => {
    const [name = "", version = "*"] = pattern.split("==");
    return {
      pattern,
      name: normalised(name),
      nameGlob: new Bun.Glob(normalised(name)),
      versionGlob: new Bun.Glob(version),
    };
  });
  const unmatched = new Set(patterns);
  const isPlain = patterns.every(({ name }) => /^[a-z0-9-]+$/.test(name));
  const named = releases ?? (isPlain ? patterns : await linksAt(downloader, urlBelow(root, ""), options));
  for (const project of new Set(named.map(({ name }) => normalised(name)))) {
    const matching = patterns.filter(({ nameGlob }) => nameGlob.match(project));
    if (matching.length === 0 || !/^[a-z0-9-]+$/.test(project)) continue;
    const wanted = releases?.filter(({ name }) => normalised(name) === project);
    const links = await linksAt(downloader, urlBelow(root, project), options).catch((error) =>
      isMissing(error) ? [] : Promise.reject(error),
    );
    for (const link of links) {
      const [, version = "", tags = ""] = /^[^-]+-([^-]+)(?:-\d[^-]*)?-([^-]+-[^-]+-[^-]+)\.whl$/.exec(link.name) ?? [];
      const fitting = version ? matching.filter(({ versionGlob }) => versionGlob.match(version)) : [];
      const isForThese =
        architectures.length === 0 || ["-any", ...architectures].some((ending) => tags.endsWith(ending));
      if (fitting.length === 0 || !isForThese || wanted?.every((one) => !isWheelOf(one, version, tags))) continue;
      for (const one of fitting) unmatched.delete(one);
      yield targetOf(link, root, { pypiProject: project, pypiVersion: version });
    }
  }
  if (releases || unmatched.size === 0) return;
  const names = [...unmatched].map(({ pattern }) => quoted(pattern)).join(" or ");
  throw new KnownGoodError("NOT_FOUND", `no wheel in ${shownUrl(root)} matches ${names}`);
};

/** A release's `architecture` is the tags of its wheel, such as `cp311-cp311-linux_x86_64`, in any order. */
function isWheelOf({ version, architecture }: Release, offered: string, tags: string): boolean {
  const wordsOf = (text: string): string => text.split(/[-.]/).sort().join();
  return (
    (!version || version.replaceAll("-", "_") === offered) && (!architecture || wordsOf(architecture) === wordsOf(tags))
  );
}

function targetOf({ url, name, sha256 }: Link, root: URL, metadata: Record<string, string>): DownloadTarget {
  const expected = sha256 ? ({ algorithm: "sha256", hex: sha256.toLowerCase() } as const) : undefined;
  return { url: withCredentialsOf(root, url).href.replace(/#.*/s, ""), name: plainName(name), expected, metadata };
}

async function linksAt(downloader: Downloader, folder: URL, options: ListingOptions): Promise<Link[]> {
  let page = new URL(folder);
  page.pathname = page.pathname.replace(/\/*$/, "/");
  const onArrival = (url: URL): void => {
    page = url;
  };
  const text = await downloadText(downloader, page, { ...options, accept, onArrival });
  if (text.trimStart().startsWith("{")) {
    const { files = [], projects = [] } = parsedJson<JsonPage>(text, page);
    return [
      ...files.map(({ url, filename, hashes }) => ({
        url: parseHttpUrl(url, page),
        name: filename,
        sha256: hashes?.sha256,
      })),
      ...projects.map(({ name }) => ({ url: page, name })),
    ];
  }
  const links: Link[] = [];
  const element = (anchor: { getAttribute(name: string): string | null }): void => {
    const url = URL.parse(anchor.getAttribute("href")?.replaceAll("&amp;", "&") ?? "", page.href);
    if (url) links.push({ url, name: lastSegmentOf(url), sha256: /^#sha256=(\w+)$/.exec(url.hash)?.[1] });
  };
  new HTMLRewriter().on("a[href]", { element }).transform(text);
  return links;
}
