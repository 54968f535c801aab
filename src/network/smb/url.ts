import { SmbError } from "./errors.ts";

export interface SmbUrl {
  /** Empty if the URL names none. */
  domain: string;
  user: string;
  password: string | undefined;
  /** An IPv6 address comes without its brackets. */
  host: string;
  port: number;
  /** Empty in the URL of a server. */
  share: string;
  /** The names below the share. */
  path: string[];
}

// Not the WHATWG parser: it would cut a file name at "#" or "?", and resolve ".." across the share.
const shape = /^smb:\/\/([^:/]+)(?::([^/]*))?@(\[[0-9a-f:.]+\]|[^\s:/@[\]]+)(?::(\d{1,5}))?(\/.*)?$/is;
const expected = "expected smb://[domain;]user[:password]@host[:port]/share/path";

export function parseSmbUrl(url: string): SmbUrl {
  const refuse = (problem: string): SmbError =>
    new SmbError("BAD_URL", `${withoutPassword(url)} is not a usable SMB URL: ${problem}`);
  const decode = (text: string): string => {
    try {
      return decodeURIComponent(text);
    } catch {
      throw refuse('a "%" must be written as %25');
    }
  };
  const [, account, password, host, port = "445", rest = ""] = shape.exec(url) ?? [];
  if (!account || !host) throw refuse(expected);
  if (Number(port) < 1 || Number(port) > 65535) throw refuse("the port must be from 1 to 65535");
  const separator = account.indexOf(";");
  const user = decode(account.slice(separator + 1));
  if (!user) throw refuse(expected);
  const names = rest.split("/").filter(Boolean).map(decode);
  if (!names.every(isPlainName)) throw refuse('a name may not be "." or "..", nor hold a slash, backslash or colon');
  return {
    domain: decode(account.slice(0, Math.max(separator, 0))),
    user,
    password: password === undefined ? undefined : decode(password),
    host: host.replace(/^\[|\]$/g, ""),
    port: Number(port),
    share: names[0] ?? "",
    path: names.slice(1),
  };
}

/** Safe to show. From a URL that does not parse, it drops everything that could be a password. */
export function withoutPassword(url: string): string {
  return url.replace(shape.test(url) ? /^(smb:\/\/[^:/]+):[^/]*@/is : /^((?:\w+:\/+)?[^:]*):(?!\/\/).*@/s, "$1@");
}

/** Appends names as they are listed, one level each. */
export function joinSmbUrl(url: string, ...names: string[]): string {
  // Windows allows lone surrogates in names. They have no percent-encoding, so they stay as they are.
  const encoded = names.map((name) => name.replace(/\P{Surrogate}+/gu, encodeURIComponent));
  return [url.replace(/\/+$/, ""), ...encoded].join("/");
}

/** A colon would address a hidden stream of the file. */
function isPlainName(name: string): boolean {
  return name !== "." && name !== ".." && !/[\\/:\0]/.test(name);
}
