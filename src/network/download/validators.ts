import type { Validators } from "./types.ts";

/** Validators as they are kept between downloads. */
export interface StoredValidators {
  contentTag?: string;
  lastModified?: string;
}

export function asKnown({ contentTag, lastModified }: StoredValidators): Validators {
  return { contentTag, lastModified: lastModified ? new Date(lastModified) : undefined };
}

export function asStored({ contentTag, lastModified }: Validators): StoredValidators {
  return { contentTag, lastModified: lastModified?.toISOString() };
}
