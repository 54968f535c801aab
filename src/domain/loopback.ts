const usualSpelling = /^(?:localhost\.?|::1|(?:::ffff:)?127(?:\.(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)){3})$/i;
const canonicalIpv6 = /^\[::(?:1|ffff:7f[\da-f]{2}:[\da-f]{1,4})\]$/;

/** Whether a host name or an address, with or without brackets, means this machine. Nothing is resolved. */
export function isLoopback(host: string): boolean {
  if (usualSpelling.test(host)) return true;
  const address = host.replace(/^\[(.*)\]$/, "$1");
  if (!address.includes(":") || /[^\da-f:.]/i.test(address)) return false;
  // An IPv6 address has many spellings, and the URL parser reduces them to one.
  const url = `http://[${address}]`;
  return URL.canParse(url) && canonicalIpv6.test(new URL(url).hostname);
}
