import { counted } from "./text.ts";

// The words for a likeness, which the terminal, the pages and findings share.

interface Stretches {
  bytes: number;
  places: number;
  ranges: readonly { offset: number }[];
}

const namedPlaces = 3;

export function differencesText({ bytes, places, ranges }: Stretches): string {
  const offsets = ranges.slice(0, namedPlaces).map(({ offset }) => `0x${offset.toString(16)}`);
  const more = places > offsets.length ? ` and ${counted(places - offsets.length, "other place")}` : "";
  return `${counted(bytes, "byte differs", "bytes differ")}, at ${offsets.join(", ")}${more}`;
}

export function knownFileText(file: { name?: string; sha256: string; packages: readonly string[] }): string {
  const [firstPackage] = file.packages;
  return `${file.name ?? file.sha256}${firstPackage ? ` of ${firstPackage}` : ""}`;
}
