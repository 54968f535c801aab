import { createHash } from "node:crypto";
import { KnownGoodError, quoted } from "../../domain/index.ts";

/** The URL without its user name and password: what may be stored and logged. Never throws. */
export function withoutCredentials(url: string): string {
  const parsed = URL.parse(url);
  // A password with a raw "/" or "#" makes the URL unreadable, and must still not be shown.
  if (!parsed) return url.replace(/:\/\/.*@/s, "://");
  if (!parsed.username && !parsed.password) return url;
  parsed.username = "";
  parsed.password = "";
  return parsed.href;
}

/** A URL as messages show it. The query is left out too, because signed links carry their secret there. */
export function shownUrl(url: URL): string {
  return `${url.origin}${url.pathname}${url.search ? "?…" : ""}`;
}

export function parseHttpUrl(text: string, base?: URL): URL {
  const url = URL.parse(text, base?.href);
  if (!url) {
    throw new KnownGoodError("FETCH_REFUSED", `${quoted(withoutCredentials(text).replace(/\?.*/s, ""))} is not a URL`);
  }
  if (url.protocol === "http:" || url.protocol === "https:") return url;
  throw new KnownGoodError("FETCH_REFUSED", `only http and https URLs are fetched, not ${quoted(url.protocol)}`);
}

/** The URL of a path below a folder, with the folder's credentials. No path can change the host. */
export function urlBelow(folder: URL, path: string): URL {
  const segments = path.split("/").filter(Boolean).map(encodeURIComponent);
  const url = new URL(folder);
  url.pathname = [folder.pathname.replace(/\/+$/, ""), ...segments].join("/");
  return url;
}

export function portOf(url: URL): number {
  return Number(url.port || (url.protocol === "https:" ? 443 : 80));
}

/** The host as DNS and certificates spell it: no brackets around an IPv6 address, no final dot. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$|\.$/g, "");
}

/** Decodes `%NN` in text whose characters each stand for one byte. A stray `%` stays as it is. */
export function percentDecoded(text: string): Buffer {
  const decodeOne = (_escape: string, hex: string): string => String.fromCharCode(Number.parseInt(hex, 16));
  return Buffer.from(text.replace(/%([0-9a-f]{2})/gi, decodeOne), "latin1");
}

export function lastSegmentOf(url: URL): string {
  return percentDecoded(url.pathname.split("/").findLast(Boolean) ?? "").toString();
}

export function basicAuthorization(url: URL): string | undefined {
  if (!url.username && !url.password) return undefined;
  return `Basic ${percentDecoded(`${url.username}:${url.password}`).toString("base64")}`;
}

/** A link gets the credentials of the place that gave it, if it leads back there. */
export function withCredentialsOf(place: URL, link: URL): URL {
  return link.origin === place.origin
    ? Object.assign(new URL(link), { username: place.username, password: place.password })
    : link;
}

const secretParameter =
  /token|secret|passw|credential|signature|^sig$|^(api|auth|access)?[-_]?key|^auth|^x-(amz|goog)-|^(key-pair-id|policy|jwt|hmac)$/i;

/**
 * What may be stored and shown of a URL: neither its password, nor the parameters that carry tokens.
 * Those leave a short digest, since a parameter such as `key` may also be what tells two files apart.
 */
export function withoutSecrets(text: string): string {
  const hidden = (pair: string, name: string, value: string): string =>
    secretParameter.test(name)
      ? `${name}=hidden-${createHash("sha256").update(value).digest("hex").slice(0, 8)}`
      : pair;
  return withoutCredentials(text).replace(/(?<=\?)[^#]*/, (query) => query.replace(/([^&=]+)=([^&]*)/g, hidden));
}
