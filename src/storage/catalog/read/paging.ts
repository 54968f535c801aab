import { KnownGoodError, type Page, type PageRequest, quoted } from "../../../domain/index.ts";

export const defaultPageSize = 100;
export const maxPageSize = 10_000;

export function pageSize({ limit = defaultPageSize }: PageRequest): number {
  if (Number.isInteger(limit) && limit >= 1 && limit <= maxPageSize) return limit;
  throw new KnownGoodError("BAD_REQUEST", `limit must be a whole number from 1 to ${maxPageSize}`);
}

/** The sort key that a cursor holds, or `start`, which also says what types it must have. */
export function keyAfter<Key extends (string | number)[]>({ cursor }: PageRequest, ...start: Key): Key {
  if (!cursor) return start;
  const key = decode(cursor);
  if (Array.isArray(key) && start.every((part, at) => typeof part === typeof key[at])) return key as Key;
  throw new KnownGoodError("BAD_REQUEST", `${quoted(cursor)} is not a cursor of this list`);
}

/** `rows` were fetched with one more than the page takes, to learn whether another page follows. */
export function pageOf<Row, Item>(
  rows: Row[],
  size: number,
  keyOf: (row: Row) => (string | number)[],
  itemOf: (row: Row) => Item,
): Page<Item> {
  const last = rows.length > size ? rows[size - 1] : undefined;
  const key = last && new TextEncoder().encode(JSON.stringify(keyOf(last)));
  return {
    items: rows.slice(0, size).map(itemOf),
    next: key ? key.toBase64({ alphabet: "base64url", omitPadding: true }) : null,
  };
}

function decode(cursor: string): unknown {
  try {
    return JSON.parse(new TextDecoder().decode(Uint8Array.fromBase64(cursor, { alphabet: "base64url" })));
  } catch {
    return undefined;
  }
}
