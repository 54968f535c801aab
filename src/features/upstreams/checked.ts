import { quoted, secondsOf } from "../../domain/index.ts";
import { bytesOfKeyring, readKeyring, readRegistryKeys } from "../../network/download/index.ts";
import { checkedOptions } from "../ingest/index.ts";
import { assertSafeToStore, type Kind, kindOf, refuse } from "./place.ts";
import type { NewUpstream, UpstreamOptions } from "./types.ts";

type Use = Kind | "list";

const packages: Use[] = ["apt", "yum", "npm", "pypi", "oci", "file"];

/** The options that only some kinds take, each with its flag. */
const narrow: [keyof UpstreamOptions, string, Use[]][] = [
  ["suite", "--suite", ["apt"]],
  ["components", "--component", ["apt"]],
  ["snapshot", "--snapshot", ["apt"]],
  ["launchpad", "--launchpad", ["apt"]],
  ["architectures", "--arch", ["apt", "yum", "pypi", "oci"]],
  ["filter", "--filter", ["apt", "yum", "npm", "pypi", "oci"]],
  ["keyring", "--keyring", ["apt", "yum", "npm", "file", "list"]],
  ["metadata", "--meta", packages],
  ["package", "--package", ["file"]],
  ["displayName", "--display-name", ["file"]],
  ["name", "--name", ["list"]],
  ["column", "--column", ["list"]],
  ["format", "--format", ["list"]],
  ["skipInvalid", "--skip-invalid", ["list"]],
];

export async function checkedUpstream(name: string, place: string, given: UpstreamOptions): Promise<NewUpstream> {
  const { keyring, ...options } = given;
  if (!/^[\p{L}\p{N}][\p{L}\p{N}._-]{0,63}$/u.test(name))
    refuse(`${quoted(name)} is no name for an upstream; use up to 64 letters, digits, dots and dashes`);
  for (const url of [place, options.snapshot, options.launchpad]) if (url !== undefined) assertSafeToStore(url);
  const kind = kindOf(place) as Kind;
  if (options.list && kind !== "file") refuse("--list takes the plain URL of a hash list");
  const use = options.list ? "list" : kind;
  const what = use === "file" || use === "list" ? `a ${use}` : `${use}+URL`;
  for (const [option, flag, uses] of narrow) {
    if (given[option] !== undefined && !uses.includes(use)) refuse(`${flag} does not apply to ${what}`);
  }
  // A list that vouches for nothing needs no signature, and few have one.
  const vouches =
    !options.list || options.verdict === "good" || options.tags?.some((tag) => /^\s*clean\s*$/i.test(tag));
  if (keyring === undefined && !options.allowUnsigned && vouches) {
    const keys = ["pypi", "oci"].includes(use)
      ? "is not signed, and needs"
      : "needs the keys that sign it (--keyring FILE), or";
    refuse(`this upstream ${keys} --allow-unsigned to trust whatever it serves`);
  }
  if (keyring !== undefined && options.allowUnsigned) refuse("give a keyring or --allow-unsigned, not both");
  if (options.every !== undefined) secondsOf(options.every);
  checkedOptions(options);
  const keys = keyring === undefined ? undefined : await bytesOfKeyring(keyring);
  if (keys) await (kind === "npm" ? readRegistryKeys : readKeyring)(keys);
  return { name, place, options: { ...options, keyring: keys?.toBase64() } };
}
