import { lookup } from "node:dns/promises";
import { isLoopback, KnownGoodError } from "../../domain/index.ts";
import { contains, isPublic, parseRange } from "./address.ts";
import { type HostRule, parseHostRule } from "./host-rule.ts";
import type { Resolver } from "./types.ts";
import { hostOf, portOf } from "./url.ts";

export interface HostGuard {
  /** Refuses what no answer from DNS could make allowed. */
  assertPossible(url: URL): void;
  /** The addresses to connect to. One that is not allowed refuses them all. */
  checkedAddresses(url: URL): Promise<string[]>;
}

const systemResolver: Resolver = async (hostname) =>
  (await lookup(hostname, { all: true })).map(({ address }) => address);

export function createHostGuard(allowedHosts: string[], resolve: Resolver = systemResolver): HostGuard {
  const rules = allowedHosts.map(parseHostRule);
  const rulesFor = (url: URL): HostRule[] => rules.filter(({ port }) => port === undefined || port === portOf(url));
  const isNamed = (url: URL): boolean => rulesFor(url).some((rule) => names(rule, hostOf(url)));

  function assertAddress(url: URL, text: string): void {
    if (rulesFor(url).some((rule) => admits(rule, hostOf(url), text))) return;
    if (!isNamed(url)) throw notListed(url);
    // The address is left out: the caller should learn nothing of the server's network.
    const remedy = "which only an address or CIDR entry in fetch.allowed_hosts can allow";
    throw new KnownGoodError("FETCH_REFUSED", `${url.host} has a private or special address, ${remedy}`);
  }

  function assertPossible(url: URL): void {
    if (parseRange(hostOf(url))) assertAddress(url, hostOf(url));
    else if (!isNamed(url) && !rulesFor(url).some(({ kind }) => kind === "range")) throw notListed(url);
  }

  async function checkedAddresses(url: URL): Promise<string[]> {
    assertPossible(url);
    if (parseRange(hostOf(url))) return [hostOf(url)];
    const addresses = await resolve(url.hostname);
    for (const address of addresses) assertAddress(url, address);
    return addresses;
  }

  return { assertPossible, checkedAddresses };
}

function names(rule: HostRule, host: string): boolean {
  if (rule.kind === "name") return host === rule.name;
  if (rule.kind === "suffix") return host.endsWith(rule.suffix);
  return rule.kind === "any" || (rule.kind === "localhost" && host === "localhost");
}

function admits(rule: HostRule, host: string, text: string): boolean {
  const address = parseRange(text);
  if (!address) return false;
  if (rule.kind === "range") return contains(rule.range, address);
  if (rule.kind === "localhost") return isLoopback(text) && (names(rule, host) || parseRange(host) !== undefined);
  // Whoever runs a name's DNS can point it anywhere, so a name vouches for public addresses only.
  return names(rule, host) && isPublic(address);
}

function notListed(url: URL): KnownGoodError {
  return new KnownGoodError("FETCH_REFUSED", `${url.hostname}:${portOf(url)} is not in fetch.allowed_hosts`);
}
