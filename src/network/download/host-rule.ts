import { KnownGoodError, quoted } from "../../domain/index.ts";
import { type AddressRange, parseRange } from "./address.ts";
import { hostOf, withoutCredentials } from "./url.ts";

/** One entry of fetch.allowed_hosts. Without a port it allows every port. */
export type HostRule = { port?: number } & (
  | { kind: "any" }
  | { kind: "localhost" }
  | { kind: "name"; name: string }
  | { kind: "suffix"; suffix: string }
  | { kind: "range"; range: AddressRange }
);

export function parseHostRule(entry: string): HostRule {
  const { host, port } = splitPort(entry.trim());
  const rule = parseHost(host);
  if (rule && (port === undefined || (port >= 1 && port <= 65_535))) return { ...rule, port };
  const expected = "a host name, *.suffix, *, an address or a CIDR range, each with an optional :port";
  throw new KnownGoodError(
    "BAD_CONFIG",
    `fetch.allowed_hosts has ${quoted(withoutCredentials(entry))}; expected ${expected}`,
  );
}

function splitPort(entry: string): { host: string; port?: number } {
  const [, host = entry, port] = /^\[(.+)\](?::(\d+))?$/.exec(entry) ?? /^([^:]+):(\d+)$/.exec(entry) ?? [];
  return { host, port: port === undefined ? undefined : Number(port) };
}

function parseHost(host: string): HostRule | undefined {
  if (host === "*") return { kind: "any" };
  const range = parseRange(host);
  if (range) return { kind: "range", range };
  const isWildcard = host.startsWith("*.");
  const name = canonicalName(isWildcard ? host.slice(2) : host);
  if (!name) return undefined;
  if (isWildcard) return { kind: "suffix", suffix: `.${name}` };
  return name === "localhost" ? { kind: "localhost" } : { kind: "name", name };
}

/** Lower case and Punycode, as a URL's host will be. */
function canonicalName(text: string): string | undefined {
  const url = /^[^\s*/\\:@?#%.][^\s*/\\:@?#%]*$/.test(text) ? URL.parse(`http://${text}`) : null;
  // "10.1" or "010.0.0.1" would be read as an address that its author hardly meant.
  return url && !parseRange(url.hostname) ? hostOf(url) : undefined;
}
