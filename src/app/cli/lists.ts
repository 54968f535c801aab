import { type Page, throwIfInterrupted } from "../../domain/index.ts";
import type { CommandContext } from "./context.ts";

export type Columns<Item> = Record<string, (item: Item) => string | number | undefined>;

/** Prints every page, as JSON lines or as a table, and gives the number of items. */
export async function printPages<Item>(
  { terminal, signal }: CommandContext,
  fetchPage: (page: { cursor?: string; limit: number }) => Promise<Page<Item>>,
  columns: Columns<Item>,
  limit = Number.POSITIVE_INFINITY,
): Promise<number> {
  let count = 0;
  for (let cursor: string | null | undefined; cursor !== null && count < limit; ) {
    throwIfInterrupted(signal);
    const { items, next } = await fetchPage({ cursor, limit: Math.min(5000, limit - count) });
    const rows = terminal.json ? [] : items.map((item) => Object.values(columns).map((cell) => cell(item)));
    if (terminal.json) for (const item of items) terminal.result(item, String);
    else if (rows.length > 0) terminal.table(count === 0 ? [Object.keys(columns), ...rows] : rows);
    count += items.length;
    cursor = next;
  }
  return count;
}

export const onePage = async <Item>(items: Promise<Item[]>): Promise<Page<Item>> => ({
  items: await items,
  next: null,
});

/** To the minute. */
export const shortTime = (time?: string): string | undefined => time?.slice(0, 16).replace("T", " ");
