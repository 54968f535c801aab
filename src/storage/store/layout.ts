import { type Algorithm, algorithmOfLength, algorithms, hexLength, KnownGoodError } from "../../domain/index.ts";

export interface Layout {
  key: Algorithm;
  case: "lower" | "upper";
  /** Each run of zeros is a folder name that long. After a final "/" comes the rest of the hash; without one, the last run repeats. */
  scheme: string;
}

/** What a store says of itself, in layout.json. */
export interface StoreRecord {
  layout: Layout;
  /** Layouts under which content may still lie, while it is being moved. */
  previous: Layout[];
  /** Set until all that an adopted store held is in the catalog. */
  adopting?: boolean;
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

/** The digest that a path stands for under this layout, if any. */
export function digestAt(layout: Layout, path: string): string | undefined {
  const hex = path.replaceAll("/", "").toLowerCase();
  return hex.length === hexLength[layout.key] && /^[0-9a-f]+$/.test(hex) && pathOf(layout, hex) === path
    ? hex
    : undefined;
}

/** A layout under which this path holds content. A path of digits alone does not tell the case. */
export function layoutOfPath(path: string): Layout | undefined {
  const key = algorithmOfLength(path.replaceAll("/", "").length);
  const folders = path
    .split("/")
    .slice(0, -1)
    .map((name) => "0".repeat(name.length));
  const repeats = (path.split("/").at(-1)?.length ?? 0) <= (folders.at(-1)?.length ?? 0);
  while (repeats && folders.length > 1 && folders.at(-1) === folders.at(-2)) folders.pop();
  const layout =
    key &&
    /[a-f]/i.test(path) &&
    ({ key, case: /[A-F]/.test(path) ? "upper" : "lower", scheme: folders.join("/") + (repeats ? "" : "/") } as const);
  return layout && isPathScheme(layout.scheme) && digestAt(layout, path) ? layout : undefined;
}

export function sameLayout(left: Layout, right: Layout): boolean {
  return left.key === right.key && left.case === right.case && left.scheme === right.scheme;
}

export function withSettings(layout: Layout, wanted: Partial<Layout>): Layout {
  return { key: wanted.key ?? layout.key, case: wanted.case ?? layout.case, scheme: wanted.scheme ?? layout.scheme };
}

export function recordText({ layout, previous, adopting }: StoreRecord): string {
  return `${JSON.stringify({ version: recordVersion, ...layout, previous: previous.length > 0 ? previous : undefined, adopting })}\n`;
}

export function parseRecord(text: string, store: string): StoreRecord {
  const {
    version = 0,
    previous = [],
    adopting,
    ...layout
  } = jsonOrNothing(text) as Layout & Partial<StoreRecord> & { version?: number };
  if (version > recordVersion)
    throw new KnownGoodError("NEWER_FORMAT", `the store ${store} was written by a newer knowngood; upgrade to use it`);
  const isLayout = ({ key, case: letters, scheme }: Layout): boolean =>
    algorithms.includes(key) && ["lower", "upper"].includes(letters) && isPathScheme(String(scheme));
  if (Array.isArray(previous) && [layout, ...previous].every(isLayout))
    return { layout: withSettings(layout, {}), previous, adopting };
  throw new KnownGoodError("STORE_UNAVAILABLE", `the layout record of the store ${store} is damaged`);
}

/** While content is being moved, the settings may still be those of a layout that it is moving from. */
export function refuseContradiction({ layout, previous }: StoreRecord, wanted: Partial<Layout>, store: string): void {
  if (previous.some((old) => sameLayout(old, withSettings(old, wanted)))) return;
  const setting = (["key", "case", "scheme"] as const).find(
    (name) => wanted[name] !== undefined && wanted[name] !== layout[name],
  );
  if (!setting) return;
  const found = `the store ${store} was laid out with "${layout[setting]}"`;
  throw new KnownGoodError(
    "LAYOUT_MISMATCH",
    `store_${setting} is "${wanted[setting]}", but ${found}; \`knowngood relayout\` changes that`,
  );
}

function jsonOrNothing(text: string): object {
  try {
    return JSON.parse(text) ?? {};
  } catch {
    return {};
  }
}
