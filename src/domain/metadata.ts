import { KnownGoodError } from "./errors.ts";
import { quoted } from "./text.ts";

/** Dates are ISO 8601 and bytes are base64, wrapped so that they stay apart from strings in JSON. */
export type MetadataScalar = string | number | boolean | { date: string } | { bytes: string };
export type MetadataValue = MetadataScalar | MetadataScalar[];
export type Metadata = Record<string, MetadataValue>;

export const metadataLimits = { names: 256, nameLength: 128, valueLength: 65_536 } as const;

/** Checks users' metadata. `Date` and `Uint8Array` values are taken too, and wrapped. */
export function parseMetadata(input: Record<string, unknown>): Metadata {
  const entries = Object.entries(input);
  if (entries.length > metadataLimits.names) {
    throw new KnownGoodError("LIMIT_EXCEEDED", `metadata takes at most ${metadataLimits.names} names`);
  }
  return Object.fromEntries(entries.map(([name, value]) => [name, parseValue(name, value)]));
}

function parseValue(name: string, input: unknown): MetadataValue {
  if (name === "" || name.length > metadataLimits.nameLength || /[\p{Cc}\p{Cs}]/u.test(name)) {
    const expected = `1 to ${metadataLimits.nameLength} printable characters`;
    throw new KnownGoodError("BAD_REQUEST", `the metadata name ${quoted(name)} must have ${expected}`);
  }
  const value = Array.isArray(input) ? input.map((item) => parseScalar(name, item)) : parseScalar(name, input);
  if (JSON.stringify(value).length > metadataLimits.valueLength) {
    const limit = `${metadataLimits.valueLength} characters`;
    throw new KnownGoodError("LIMIT_EXCEEDED", `the metadata ${quoted(name)} is longer than ${limit}`);
  }
  return value;
}

function parseScalar(name: string, value: unknown): MetadataScalar {
  if (typeof value === "string" || typeof value === "boolean" || Number.isFinite(value)) return value as MetadataScalar;
  if (value instanceof Uint8Array) return { bytes: value.toBase64() };
  const { date, bytes } = (value instanceof Date ? { date: value.toJSON() } : (value ?? {})) as Record<string, unknown>;
  if (typeof date === "string" && !Number.isNaN(Date.parse(date))) return { date: new Date(date).toISOString() };
  if (typeof bytes === "string" && bytes.length % 4 === 0 && /^[A-Za-z0-9+/]*={0,2}$/.test(bytes)) return { bytes };
  const expected = 'a string, number, boolean, {"date": ISO 8601} or {"bytes": base64}, or a list of them';
  throw new KnownGoodError("BAD_REQUEST", `the metadata ${quoted(name)} must be ${expected}`);
}

/** What was noticed of a package when it was last read. Reading it again replaces these, also by nothing. */
export const namesOfRemarks = [
  "notOpenedCount",
  "notOpened",
  "unpackWarningCount",
  "unpackWarnings",
  "verifiedBy",
  "verifiedAt",
];
