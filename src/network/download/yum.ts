import { SaxesParser } from "saxes";
import { KnownGoodError, messageOf, quoted } from "../../domain/index.ts";
import { scratchFile } from "../../runtime/scratch/index.ts";
import { decompressorsWith } from "./apt-index.ts";
import { downloadText } from "./document.ts";
import { isMissing } from "./failure.ts";
import { plainName } from "./headers.ts";
import { verifyDetached } from "./openpgp.ts";
import { Chooser, type Listing, readRootIndex, remember } from "./repository.ts";
import type { DownloadTarget, ExpectedDigest } from "./types.ts";
import { parseHttpUrl, shownUrl, urlBelow } from "./url.ts";

/** An element's children by name, as `name` for their text and `name@attribute`. Its own attributes are `@attribute`. */
type Fields = Map<string, string>;

const longestText = 1000;

/** Each chosen rpm. Many distributions sign only those, so with a keyring an unsigned index makes each need its own. */
export const listYumPackages: Listing = async function* (downloader, repository, options) {
  const { keyring, signal } = options;
  const root = parseHttpUrl(repository.url.replace(/^yum\+/i, ""));
  // A browser shows the index's own address, which is easily copied for the baseurl.
  root.pathname = root.pathname.replace(/\/repodata(\/repomd\.xml|\/*)$/, "/");
  const what = `the index ${shownUrl(urlBelow(root, "repodata/repomd.xml"))}`;
  const text = await readRootIndex(downloader, urlBelow(root, "repodata/repomd.xml"), options);
  const signature =
    keyring &&
    (await downloadText(downloader, urlBelow(root, "repodata/repomd.xml.asc"), options).catch((error) =>
      isMissing(error) ? undefined : Promise.reject(error),
    ));
  const signer =
    keyring && signature !== undefined
      ? await verifyDetached(what, Buffer.from(text), Buffer.from(signature), keyring)
      : undefined;
  const primary = (await Array.fromAsync(elementsOf([Buffer.from(text)], "data", what))).find(
    (data) => data.get("@type") === "primary",
  );
  if (!primary) throw new KnownGoodError("BAD_LIST", `${what} names no list of packages`);
  remember(
    what,
    { date: Number(primary.get("timestamp")) * 1000 || undefined, signed: signer !== undefined },
    options.memory,
  );

  const index = targetOf(primary, root, what);
  const decompress = decompressorsWith(options)[/\.(?!xml$)\w+$/.exec(index.name ?? "")?.[0] ?? ""];
  if (!decompress)
    throw new KnownGoodError("UNSUPPORTED_FORMAT", `the compression of ${quoted(index.name ?? "")} is not supported`);
  await using file = await scratchFile(options.scratchFolder);
  await downloader.download(index, file.path, { signal });
  const chooser = new Chooser(repository, "noarch");
  for await (const fields of elementsOf(
    decompress(file.path),
    "package",
    `the list of packages in ${shownUrl(root)}`,
  )) {
    signal?.throwIfAborted();
    const [name = "", architecture, epoch, version, release] = [
      "name",
      "arch",
      "version@epoch",
      "version@ver",
      "version@rel",
    ].map((key) => fields.get(key));
    const full = `${Number(epoch) ? `${epoch}:` : ""}${version}-${release}`;
    if (!chooser.takes({ name, version: full, architecture })) continue;
    const target = targetOf(fields, root, `the entry for ${quoted(name)} in ${shownUrl(root)}`);
    const signedAs = keyring && (signer ? "rpm-if-signed" : "rpm");
    if (chooser.isNew(target))
      yield { ...target, verifiedBy: signer, signedAs, metadata: { yumPackage: name, yumVersion: full } };
  }
  chooser.assertMatched(root);
};

function targetOf(fields: Fields, root: URL, what: string): DownloadTarget {
  const [path, hex = ""] = [fields.get("location@href"), fields.get("checksum")];
  const algorithm = ({ 40: "sha1", 64: "sha256", 128: "sha512" } as Record<number, ExpectedDigest["algorithm"]>)[
    hex.length
  ];
  if (!path || !algorithm) throw new KnownGoodError("BAD_LIST", `${what} has no valid location and checksum`);
  const size = Number(fields.get("size@package") ?? fields.get("size")) || undefined;
  return {
    url: urlBelow(root, path).href,
    name: plainName(path),
    expected: { algorithm, hex: hex.toLowerCase() },
    size,
  };
}

/** The root's children of that name, one at a time. */
async function* elementsOf(
  chunks: AsyncIterable<Uint8Array> | Uint8Array[],
  wanted: string,
  what: string,
): AsyncGenerator<Fields> {
  const parser = new SaxesParser();
  const decoder = new TextDecoder();
  const open: string[] = [];
  const done: Fields[] = [];
  let fields: Fields = new Map();
  parser.on("opentag", ({ name, attributes }) => {
    const depth = open.push(name);
    if (depth === 2) fields = new Map();
    if (depth <= 3)
      for (const [key, value] of Object.entries(attributes)) fields.set(`${depth === 3 ? name : ""}@${key}`, value);
  });
  parser.on("text", (text) => open.length === 3 && fields.set(open[2] as string, text.trim().slice(0, longestText)));
  parser.on("closetag", () => open.pop() === wanted && open.length === 1 && done.push(fields));
  try {
    for await (const chunk of chunks) {
      parser.write(decoder.decode(chunk, { stream: true }));
      yield* done.splice(0);
    }
    parser.close();
  } catch (error) {
    throw new KnownGoodError("BAD_LIST", `cannot read ${what}: ${messageOf(error)}`, { cause: error });
  }
}
