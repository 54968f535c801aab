import { type Metadata, type NameParts, nameKey, packageNameOf } from "../../../domain/index.ts";
import type { PackageIdentity } from "../types.ts";

/** What is known of an archive besides its manifest. */
export interface ArchiveFacts {
  name: string;
  paths(): Iterable<string>;
  /** Where the manifest lies. */
  folder: string;
  /** What was kept of the file beside the manifest. */
  companion?: string;
}

const longestValue = 1024;

/** Metadata from those fields that have a value. */
export function metadataOf(fields: Record<string, string | undefined>): Metadata {
  const entries = Object.entries(fields).map(([name, value]) => [name, clipped(value)]);
  return Object.fromEntries(entries.filter(([, value]) => value));
}

export function clipped(text: string | undefined): string | undefined {
  return text?.trim().slice(0, longestValue).toWellFormed() || undefined;
}

/** The identity of one build of a release, which has `name` instead of the one that it shared with others. */
export function renamed(identity: PackageIdentity, name: NameParts): PackageIdentity {
  const keyOf = (parts: NameParts): string => nameKey(packageNameOf(parts).full);
  return keyOf(name) === keyOf(identity.name) ? identity : { ...identity, name, formerName: identity.name };
}

/** A package URL. `path` is the namespace, if any, and the name. */
export function purlOf(
  type: string,
  path: (string | undefined)[],
  version: string,
  qualifiers: Record<string, string | undefined> = {},
): string {
  const encoded = (text: string | undefined): string => encodeURIComponent(clipped(text) ?? "").replaceAll("%3A", ":");
  const query = Object.entries(qualifiers)
    .filter(([, value]) => value)
    .map(([key, value]) => `${key}=${encoded(value)}`)
    .sort();
  const base = `pkg:${type}/${path.filter(Boolean).map(encoded).join("/")}@${encoded(version)}`;
  return query.length > 0 ? `${base}?${query.join("&")}` : base;
}

/** The first paragraph of `Name: value` lines, by lower-case name. A folded value gives its first line. */
export function headerFields(text: string): Map<string, string> {
  const fields = new Map<string, string>();
  for (const line of text.trimStart().split(/\r?\n/)) {
    if (line === "") break;
    const [, name, value] = /^([\w-]+):(.*)$/.exec(line) ?? [];
    if (name && value && !fields.has(name.toLowerCase())) fields.set(name.toLowerCase(), clipped(value) ?? "");
  }
  return fields;
}
