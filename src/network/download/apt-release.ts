import { KnownGoodError, quoted } from "../../domain/index.ts";
import { downloadText } from "./document.ts";
import { isMissing } from "./failure.ts";
import { badSignature, type Signed, verifyClearSigned, verifyDetached } from "./openpgp.ts";
import { type ListingOptions, readRootIndex, remember } from "./repository.ts";
import { parseStanza } from "./stanzas.ts";
import type { Downloader } from "./types.ts";
import { shownUrl, urlBelow } from "./url.ts";

export interface Release {
  /** By path below the Release file's folder. */
  files: Map<string, { sha256: string; size: number }>;
  /** Whether indexes are also published under their digest, where a mirror's update cannot replace them. */
  byHash: boolean;
  /** The fingerprint of the key that signed it, if a keyring was given. */
  signer?: string;
}

export interface IndexPlace {
  /** Below the Release file's folder. */
  folder: string;
  component?: string;
  architecture?: string;
}

export async function readRelease(downloader: Downloader, folder: URL, options: ListingOptions): Promise<Release> {
  const what = `the Release file in ${shownUrl(folder)}`;
  const { text, signer } = await releaseText(downloader, folder, what, options);
  const fields = parseStanza(text);
  const timeOf = (field: string): number | undefined =>
    fields.has(field) ? Date.parse(fields.get(field) ?? "") : undefined;
  remember(
    what,
    { date: timeOf("date") || undefined, validUntil: timeOf("valid-until"), signed: signer !== undefined },
    options.memory,
  );
  const files: Release["files"] = new Map();
  const fileLine = /^([0-9a-f]{64}) +(\d+) +(?:\.\/)?(\S+)$/gim;
  for (const [, sha256 = "", size, path = ""] of (fields.get("sha256") ?? "").matchAll(fileLine)) {
    files.set(path, { sha256: sha256.toLowerCase(), size: Number(size) });
  }
  if (files.size === 0) {
    throw new KnownGoodError("BAD_LIST", `${what} lists no SHA-256 digests`);
  }
  return { files, byHash: fields.get("acquire-by-hash") === "yes", signer };
}

async function releaseText(
  downloader: Downloader,
  folder: URL,
  what: string,
  options: ListingOptions,
): Promise<Pick<Signed, "text"> & Partial<Signed>> {
  const { keyring } = options;
  const unlessMissing = (error: unknown): undefined => {
    if (!isMissing(error)) throw error;
  };
  const inline = (
    await readRootIndex(downloader, urlBelow(folder, "InRelease"), options).catch(unlessMissing)
  )?.replaceAll("\r\n", "\n");
  if (inline !== undefined) return keyring ? verifyClearSigned(what, inline, keyring) : { text: signedPart(inline) };
  const text = await readRootIndex(downloader, urlBelow(folder, "Release"), options);
  if (!keyring) return { text: signedPart(text.replaceAll("\r\n", "\n")) };
  const signature = await downloadText(downloader, urlBelow(folder, "Release.gpg"), options).catch(unlessMissing);
  if (signature === undefined) throw badSignature(what, "it is not signed: there is no InRelease and no Release.gpg");
  return { text, signer: await verifyDetached(what, Buffer.from(text), Buffer.from(signature), keyring) };
}

/** The message inside an OpenPGP cleartext signature, or all of an unsigned text. The signature is not verified. */
function signedPart(text: string): string {
  if (!text.startsWith("-----BEGIN PGP SIGNED MESSAGE-----")) return text;
  const [message = ""] = text.slice(text.indexOf("\n\n") + 2).split("\n-----BEGIN PGP SIGNATURE-----", 1);
  return message.replace(/^- /gm, "");
}

/** The indexes of the chosen components and architectures. An empty choice means all that the Release file lists. */
export function chooseIndexes(release: Release, components: string[], architectures: string[]): IndexPlace[] {
  const listed = new Map<string, Required<IndexPlace>>();
  for (const path of release.files.keys()) {
    const [, folder, component = "", architecture = ""] = /^((.+)\/binary-([^/]+))\/Packages(\.\w+)?$/.exec(path) ?? [];
    if (folder) listed.set(folder, { folder, component, architecture });
  }
  assertOffered("component", components, [...listed.values().map(({ component }) => component)]);
  const places = [...listed.values()].filter(({ component }) =>
    components.length > 0 ? components.includes(component) : !component.endsWith("/debian-installer"),
  );
  // Packages for "all" may have an index of their own, or sit only in the index of each real architecture.
  const real = architectures.filter((architecture) => architecture !== "all");
  assertOffered(
    "architecture",
    real,
    places.map(({ architecture }) => architecture),
  );
  const hasAllIndex = places.some(({ architecture }) => architecture === "all");
  if (architectures.length === 0 || (real.length === 0 && !hasAllIndex)) return places;
  return places.filter(({ architecture }) => architecture === "all" || real.includes(architecture));
}

function assertOffered(kind: string, wanted: string[], offered: string[]): void {
  const absent = wanted.find((name) => !offered.includes(name));
  if (absent === undefined) return;
  const choices = [...new Set(offered)].map(quoted).join(", ") || "none";
  throw new KnownGoodError("NOT_FOUND", `the suite has no ${kind} ${quoted(absent)}; it has ${choices}`);
}
