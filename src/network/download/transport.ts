import { isIP, isIPv6 } from "node:net";
import type { Transport } from "./types.ts";
import { hostOf } from "./url.ts";

export const fetchTransport: Transport = ({ url, address, headers, signal, body }) => {
  // Left to itself, fetch would gunzip a .tar.gz labelled "Content-Encoding: gzip" and apply its own idle limit.
  const init: BunFetchRequestInit = { headers, signal, redirect: "manual", decompress: false, timeout: false };
  if (body !== undefined) Object.assign(init, { method: "POST", body });
  if (address === undefined) return fetch(url, init);

  // With the address in the URL there is no second look-up. A proxy would do one of its own.
  const pinned = new URL(`${url.protocol}//${isIPv6(address) ? `[${address}]` : address}`);
  Object.assign(pinned, { port: url.port, pathname: url.pathname, search: url.search });
  // Bun sends serverName as SNI and checks the certificate against it.
  const serverName = isIP(hostOf(url)) ? undefined : hostOf(url);
  return fetch(pinned, {
    ...init,
    headers: { ...headers, host: url.host },
    proxy: false,
    tls: { serverName, rejectUnauthorized: true },
  });
};
