import { KnownGoodError } from "./errors.ts";
import { quoted } from "./text.ts";

export const unknownVendor = "vendorunknown";
export const maxNameLength = 400;

/** The parts of `vendor:product:version[:os[:arch[:locale]]]`, as their source spells them. */
export interface NameParts {
  vendor?: string;
  product: string;
  version?: string;
  os?: string;
  arch?: string;
  locale?: string;
}

export interface PackageName {
  full: string;
  vendor: string;
  /** `vendor:product`. */
  family: string;
}

/** What names are compared by. Upper case first, so that `ß` and `SS`, or the two sigmas, meet. */
export function nameKey(name: string): string {
  return name.toLowerCase().toUpperCase().toLowerCase().replaceAll("ς", "σ").normalize("NFC");
}

/** Reads a name that a user typed. A single word is a product without a vendor. */
export function parsePackageName(text: string): PackageName {
  const parts = text.split(":").map((part) => part.trim());
  if (parts.length === 1) parts.unshift("");
  const [vendor, product, version, os, arch, locale] = parts;
  const refuse = (reason: string): KnownGoodError =>
    new KnownGoodError("BAD_NAME", `${quoted(text)} ${reason}; expected vendor:product:version[:os[:arch[:locale]]]`);
  if (!product) throw refuse("names no product");
  if (parts.length > 6) throw refuse("has more than six parts");
  if (/[\p{Cc}\p{Cs}]/u.test(text)) throw refuse("holds a control character");
  if (text.length > maxNameLength) throw refuse(`is longer than ${maxNameLength} characters`);
  return joinName({ vendor, product, version, os, arch, locale }, maxNameLength);
}

/** Builds a valid name from whatever a package or a list says of itself. */
export function packageNameOf(parts: NameParts): PackageName {
  // Six parts this long, with their colons, stay within the limit.
  const longestPart = JSON.stringify(parts).length > maxNameLength ? 65 : maxNameLength;
  return joinName(parts, longestPart);
}

function joinName(parts: NameParts, longestPart: number): PackageName {
  const clean = (part = ""): string =>
    part
      .trim()
      .slice(0, longestPart)
      .replace(/[:\p{Cc}\p{Cs}]/gu, "_")
      .trim();
  const vendor = clean(parts.vendor) || unknownVendor;
  const family = `${vendor}:${clean(parts.product) || "_"}`;
  const rest = [parts.version, parts.os, parts.arch, parts.locale].map((part) => clean(part));
  return { full: [family, ...rest].join(":").replace(/:+$/, ""), vendor, family };
}
