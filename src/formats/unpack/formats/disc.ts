import type { Attributes, EntryKind } from "../../../domain/index.ts";
import type { Source } from "../bytes/source.ts";
import type { Container } from "../container.ts";
import { hasRockRidge, isoEntries } from "./iso/index.ts";
import { udfEntries } from "./udf/index.ts";
import { hasUdf } from "./udf/volume.ts";

export interface DiscEntry {
  path: string;
  kind: EntryKind;
  size: number;
  extents: Source[];
  attributes: Attributes;
  target?: string;
}

/** UDF is preferred: beside it, ISO 9660 may list only a note, or a file of over 4 GiB with its size wrapped around. */
export async function readDisc(container: Container): Promise<void> {
  const isBridge = container.format === "iso9660" && hasUdf(container.source);
  if (isBridge) container.format = "udf";
  const entries =
    container.format === "iso9660"
      ? isoEntries
      : isBridge && hasRockRidge(container.source)
        ? bridgedEntries
        : udfEntries;
  let members = 0;
  let bytes = 0;
  for (const { kind, size } of entries(container)) {
    if (kind !== "file") continue;
    bytes += size;
    container.budget.expect(++members, bytes);
  }
  for (const { path, kind, extents, size, attributes, target } of entries(container)) {
    if (kind === "file") await container.add(path, chunksOf(extents), size, () => attributes);
    else await container.addBare?.({ ...attributes, path, kind, target });
  }
}

/** Those who write both put links, modes and long names only into Rock Ridge. The bytes are UDF's. */
function* bridgedEntries(container: Container): Generator<DiscEntry> {
  const startOf = ({ extents }: DiscEntry): number | undefined => extents[0]?.offset;
  const unix = [...isoEntries(container)];
  const udf = [...udfEntries(container)];
  const byPath = new Map(udf.map((entry) => [entry.path, entry]));
  const byStart = new Map(udf.filter(({ kind }) => kind === "file").map((entry) => [startOf(entry), entry]));
  const paths = new Set(unix.map(({ path }) => path));
  const starts = new Set(unix.map(startOf));
  for (const entry of unix) {
    const twin =
      entry.kind === "file"
        ? (byPath.get(entry.path) ?? (entry.size > 0 ? byStart.get(startOf(entry)) : undefined))
        : undefined;
    yield twin?.kind === "file" ? { ...entry, size: twin.size, extents: twin.extents } : entry;
  }
  yield* udf.filter((entry) => entry.kind === "file" && !paths.has(entry.path) && !starts.has(startOf(entry)));
}

function* chunksOf(extents: Source[]): Generator<Buffer> {
  for (const extent of extents) yield* extent.chunks();
}
