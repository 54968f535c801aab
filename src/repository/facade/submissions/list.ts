import {
  checkedImport,
  type ImportOptions,
  type ImportResult,
  importList,
  listOptionsOf,
  nameOfList,
} from "../../../features/sets/index.ts";
import { type HashList, type ListOptions, openHashList } from "../../../formats/hashlists/index.ts";
import type { Requester } from "../../../storage/catalog/index.ts";
import type { listManifest } from "../../routes/sets.ts";
import type { Services } from "../../services.ts";
import type { Manifest } from "./manifest.ts";

/** A list in any format, or the rows that a client has read from one. */
export type SubmittedList =
  { bytes: AsyncIterable<Uint8Array> } | { readRows(): Promise<Manifest<typeof listManifest>> };

export interface SubmittedTarget {
  name: string;
  source?: string;
  nameIsDefault?: boolean;
}

export async function importSubmitted(
  services: Services,
  submitted: SubmittedList,
  target: SubmittedTarget,
  options: ImportOptions,
  by: Requester,
): Promise<ImportResult> {
  services.assertWritable();
  checkedImport(options);
  await using list = await opened(submitted, listOptionsOf(options, services.downloads.scratchFolder));
  const name = nameOfList(undefined, list, target.name);
  return await importList(services.catalog, list, { ...target, name }, options, by.name);
}

async function opened(submitted: SubmittedList, options: ListOptions): Promise<HashList> {
  if ("bytes" in submitted) return openHashList(submitted.bytes, options);
  const { header, batches } = await submitted.readRows();
  return {
    ...header,
    notes: [],
    readAs: [],
    passedOver: [],
    [Symbol.asyncIterator]: () => batches,
    [Symbol.asyncDispose]: async () => undefined,
  };
}
