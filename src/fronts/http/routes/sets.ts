import { open } from "node:fs/promises";
import { z } from "@hono/zod-openapi";
import { algorithms, streamOf } from "../../../domain/index.ts";
import { scratchFile } from "../../../features/ingest/index.ts";
import { checkedImport, importList, nameOfList, rowsMediaType } from "../../../features/sets/index.ts";
import {
  exportFormats,
  type HashList,
  type ListItem,
  type ListProduct,
  openHashList,
} from "../../../formats/hashlists/index.ts";
import type { Services } from "../../../repository/index.ts";
import type { Api } from "../api.ts";
import { streamBody } from "../body.ts";
import { type OperationsFor, requesterOf } from "../caller.ts";
import { readManifest } from "../manifest.ts";
import * as schema from "../schemas.ts";
import { uploadLimits } from "./content.ts";

const hex = (digits: number) =>
  z
    .string()
    .regex(new RegExp(`^[0-9a-f]{${digits}}$`))
    .optional();
const part = z.string().optional();
const product = z.object({
  key: z.string(),
  name: z.object({ vendor: part, product: z.string(), version: part, os: part, arch: part, locale: part }).optional(),
  displayName: part,
  tags: z.array(z.string()).default([]),
  metadata: schema.metadata.default({}),
});
const header = z.strictObject({
  format: z.string().max(100),
  delta: z.boolean(),
  products: z.array(product).optional(),
});
const row = z
  .strictObject({
    line: z.int(),
    sha256: hex(64),
    sha1: hex(40),
    md5: hex(32),
    size: z.int().min(0).optional(),
    path: part,
    product: product.optional(),
    bad: z.literal(true).optional(),
    deleted: z.literal(true).optional(),
    cleared: z.literal(true).optional(),
  })
  .refine((given) => algorithms.some((name) => given[name]), "a row needs a digest");

const problem = z.object({ line: z.int(), member: z.string().optional(), text: z.string(), message: z.string() });
const imported = z.object({
  name: z.string(),
  format: z.string(),
  rows: z.int(),
  members: z.int(),
  newFiles: z.int(),
  products: z.int(),
  invalid: z.int(),
  verdictChanges: schema.verdictChanges,
  unhashed: z.int(),
  leftOut: z.int(),
  problems: z.array(problem),
  notes: z.array(z.string()),
  replaced: schema.differences.optional(),
});

/** A list in any format, or the rows that a client has read from one. */
async function listIn(request: Request, services: Services): Promise<HashList> {
  const limits = uploadLimits(services);
  if (request.headers.get("content-type") !== rowsMediaType) {
    return openHashList(streamBody(request, limits), {
      scratchFolder: services.downloads.scratchFolder,
      forImport: true,
    });
  }
  const manifest = await readManifest(request, limits, { header, item: row });
  return {
    ...manifest.header,
    products: manifest.header.products as ListProduct[] | undefined,
    notes: [],
    [Symbol.asyncIterator]: () => manifest.batches as AsyncGenerator<ListItem[]>,
    [Symbol.asyncDispose]: async () => undefined,
  };
}

export function setRoutes(api: Api, services: Services, operationsFor: OperationsFor): void {
  api.route(
    {
      method: "put",
      path: "/v1/sets/{name}",
      role: "curate",
      slow: true,
      summary: "Import a hash list in any format as this set",
      query: z.object({
        tags: z.string().optional().openapi({ description: "With commas between them" }),
        verdict: schema.givenVerdict.optional(),
        dryRun: schema.flag.optional(),
        source: z.string().max(4096).optional().openapi({ description: "The URI that the list came from" }),
        nameIsDefault: schema.flag
          .optional()
          .openapi({ description: "Make a second set rather than take a bad away from another source's" }),
        skipInvalid: schema.flag.optional(),
        allowEmpty: schema.flag.optional(),
      }),
      accepts: { "application/octet-stream": schema.binary, [rowsMediaType]: z.union([header, row]) },
      gives: imported,
    },
    async (call) => {
      const { request } = call;
      const { source, nameIsDefault, ...query } = call.query;
      const options = { ...query, tags: query.tags?.split(",").filter(Boolean), signal: request.signal };
      services.assertWritable();
      checkedImport(options);
      await using list = await listIn(request, services);
      const target = { name: nameOfList(undefined, list, call.param("name")), source, nameIsDefault };
      return await importList(services.catalog, list, target, options, requesterOf(call.caller).name);
    },
  );

  api.route(
    {
      method: "get",
      path: "/v1/export",
      role: "read",
      slow: true,
      summary: "A hash list; the header Knowngood-Export holds its counts as JSON",
      query: z.object({
        as: z.enum(exportFormats),
        match: z.string().optional(),
        category: z.string().optional(),
        includeBad: schema.flag.optional(),
        algorithm: z.enum(algorithms).optional(),
        falsePositiveRate: z.coerce.number().optional(),
      }),
      gives: { "application/octet-stream": schema.binary },
    },
    async (call) => {
      // Written out first, so that a failure is an error and never a shorter list.
      await using scratch = await scratchFile(services.downloads.scratchFolder);
      const request = { ...call.query, format: call.query.as, signal: call.request.signal };
      const result = await operationsFor(call).export(scratch.path, request);
      const headers = {
        "content-type": "application/octet-stream",
        "content-disposition": `attachment; filename="knowngood.${call.query.as}"`,
        "knowngood-export": JSON.stringify(result),
      };
      return new Response(streamOf((await open(scratch.path)).createReadStream()), { headers });
    },
  );
}
