import type { z } from "@hono/zod-openapi";
import { jsonLines, KnownGoodError } from "../../domain/index.ts";
import type { Manifest } from "../../repository/facade/index.ts";
import { checked } from "./api.ts";
import { type BodyLimits, streamBody } from "./body.ts";

/**
 * A stream of JSON lines: a header, the items, and `{"end": true}`. The last line tells a client that gave up from one
 * that is done, so that half a list never replaces a whole one.
 */
export async function readManifest<Header extends z.ZodType, Item extends z.ZodType>(
  request: Request,
  limits: BodyLimits,
  schemas: { header: Header; item: Item },
): Promise<Manifest<typeof schemas>> {
  const lines = jsonLines(streamBody(request, limits));
  let first: unknown[] = [];
  while (first.length === 0) first = (await lines.next()).value ?? [undefined];
  const header = checked(schemas.header, first.shift());
  async function* batches(): AsyncGenerator<z.output<Item>[]> {
    let ended = false;
    for (let batch: unknown[] | undefined = first; batch; batch = (await lines.next()).value) {
      if (batch.length === 0) continue;
      if (ended) throw new KnownGoodError("BAD_REQUEST", "there are lines after the last");
      ended = (batch.at(-1) as { end?: unknown } | null)?.end === true;
      yield batch.slice(0, ended ? -1 : undefined).map((line) => checked(schemas.item, line));
    }
    if (!ended) throw new KnownGoodError("BAD_REQUEST", 'the last line must be {"end": true}; nothing was changed');
  }
  return { header, batches: batches() };
}
