import { type Algorithm, algorithms, hexLength, KnownGoodError } from "../domain/index.ts";

export interface Layout {
  key: Algorithm;
  case: "lower" | "upper";
  /** Each run of zeros is a folder name that long. After a final "/" comes the rest of the hash; without one, the last run repeats. */
  scheme: string;
}

export const defaultLayout: Layout = { key: "sha256", case: "lower", scheme: "00/" };

const recordVersion = 1;

export function isPathScheme(scheme: string): boolean {
  return /^0+(\/0+)*\/?$/.test(scheme) && scheme.replaceAll("/", "").length < hexLength.md5;
}

/** The one place that decides where a content lives. */
export function pathOf(layout: Layout, hex: string): string {
  const name = layout.case === "upper" ? hex.toUpperCase() : hex;
  const widths = layout.scheme.split("/").map((run) => run.length || name.length);
  const parts: string[] = [];
  for (let at = 0; at < name.length; ) {
    const width = widths[Math.min(parts.length, widths.length - 1)] as number;
    parts.push(name.slice(at, at + width));
    at += width;
  }
  return parts.join("/");
}

export function layoutRecord(layout: Layout): string {
  return `${JSON.stringify({ version: recordVersion, ...layout })}\n`;
}

/** Reads a store's record of its layout, and refuses settings that contradict it. */
export function layoutFromRecord(text: string, wanted: Partial<Layout>, store: string): Layout {
  const { version, ...layout } = parseRecord(text);
  if (typeof version === "number" && version > recordVersion) {
    throw new KnownGoodError("NEWER_FORMAT", `the store ${store} was written by a newer knowngood; upgrade to use it`);
  }
  const { key, case: letters, scheme } = layout as unknown as Layout;
  if (!algorithms.includes(key) || !["lower", "upper"].includes(letters) || !isPathScheme(String(scheme))) {
    throw new KnownGoodError("STORE_UNAVAILABLE", `the layout record of the store ${store} is damaged`);
  }
  for (const setting of ["key", "case", "scheme"] as const) {
    if (wanted[setting] === undefined || wanted[setting] === layout[setting]) continue;
    const found = `the store ${store} was laid out with "${layout[setting]}"`;
    throw new KnownGoodError("LAYOUT_MISMATCH", `store_${setting} is "${wanted[setting]}", but ${found}`);
  }
  return { key, case: letters, scheme };
}

function parseRecord(text: string): Record<string, unknown> {
  try {
    return JSON.parse(text) ?? {};
  } catch {
    return {};
  }
}
