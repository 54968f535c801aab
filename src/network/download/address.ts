import { isIPv4, isIPv6 } from "node:net";

/** The addresses that share their first `prefix` bits with `value`. One address is a range of full length. */
export interface AddressRange {
  width: 32 | 128;
  value: bigint;
  prefix: number;
}

/** Reads `10.0.0.1`, `fd00::1` or either with `/prefix`. An IPv4-mapped address gives the IPv4 address it means. */
export function parseRange(text: string): AddressRange | undefined {
  const [, address = "", length] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const width = isIPv4(address) ? 32 : isIPv6(address) ? 128 : undefined;
  const prefix = Number(length ?? width);
  if (!width || prefix > width) return undefined;
  if (width === 32) return { width, value: joinBits(address.split(".").map(Number), 8n), prefix };
  const value = joinBits(groupsOf(address), 16n);
  const isMapped = value >> 32n === 0xffffn && prefix >= 96;
  return isMapped ? { width: 32, value: value & 0xffff_ffffn, prefix: prefix - 96 } : { width, value, prefix };
}

function groupsOf(ipv6: string): number[] {
  // The URL parser rewrites a dotted tail as hex, which leaves only "::" to expand.
  const [head = [], tail = []] = new URL(`http://[${ipv6}]`).hostname
    .slice(1, -1)
    .split("::")
    .map((half) => half.split(":").filter(Boolean));
  const zeros = Array<string>(8 - head.length - tail.length).fill("0");
  return [...head, ...zeros, ...tail].map((group) => Number.parseInt(group, 16));
}

function joinBits(parts: number[], bitsEach: bigint): bigint {
  return parts.reduce((value, part) => (value << bitsEach) | BigInt(part), 0n);
}

export function contains(range: AddressRange, address: AddressRange): boolean {
  const freeBits = BigInt(range.width - range.prefix);
  return range.width === address.width && range.value >> freeBits === address.value >> freeBits;
}

function memberOf(...texts: string[]): (address: AddressRange) => boolean {
  const ranges = texts.map((text) => parseRange(text) as AddressRange);
  return (address) => ranges.some((range) => contains(range, address));
}

const isNat64 = memberOf("64:ff9b::/96");
const isGlobalUnicast = memberOf("0.0.0.0/0", "2000::/3");
const isSetAside = memberOf(
  "0.0.0.0/8", // "this network", which reaches the local host
  "10.0.0.0/8",
  "100.64.0.0/10", // carrier-grade NAT
  "127.0.0.0/8",
  "168.63.129.16", // Azure's host agent, although it looks public
  "169.254.0.0/16", // link-local, where clouds serve instance credentials
  "172.16.0.0/12",
  "192.0.0.0/24", // protocol assignments
  "192.0.2.0/24", // documentation
  "192.88.99.0/24", // 6to4 relays
  "192.168.0.0/16",
  "198.18.0.0/15", // benchmarking
  "198.51.100.0/24", // documentation
  "203.0.113.0/24", // documentation
  "224.0.0.0/3", // multicast, reserved and broadcast
  "2001::/23", // protocol assignments, Teredo among them
  "2001:db8::/32", // documentation
  "2002::/16", // 6to4, which can wrap any IPv4 address
  "3fff::/20", // documentation
);

/** Whether the address belongs to the open internet. A NAT64 address is as public as the IPv4 address inside it. */
export function isPublic(address: AddressRange): boolean {
  if (isNat64(address)) return isPublic({ width: 32, value: address.value & 0xffff_ffffn, prefix: 32 });
  return isGlobalUnicast(address) && !isSetAside(address);
}
