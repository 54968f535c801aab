import { z } from "@hono/zod-openapi";
import { algorithms } from "../../domain/index.ts";
import { rowsMediaType } from "../../features/sets/index.ts";
import { exportFormats } from "../../formats/hashlists/index.ts";
import { declareRoutes } from "./declare.ts";
import * as schema from "./schemas.ts";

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
  metadata: schema.storedMetadata.default({}),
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
const previewRow = schema.digests.extend({
  line: z.int(),
  size: z.int().optional(),
  path: part,
  bad: z.literal(true).optional(),
  deleted: z.literal(true).optional(),
});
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
  readAs: z.array(z.object({ field: z.string(), as: z.string() })),
  passedOver: z.array(z.object({ reason: z.string(), rows: z.int() })),
  digests: z.object({ sha256: z.int(), sha1: z.int(), md5: z.int() }),
  markedBad: z.int(),
  preview: z.array(previewRow),
  problems: z.array(problem),
  notes: z.array(z.string()),
  replaced: schema.differences.optional(),
});

export const listManifest = { mediaType: rowsMediaType, header, item: row };

export const setRoutes = declareRoutes({
  "PUT /v1/sets/{name}": {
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
      column: z
        .string()
        .max(4096)
        .optional()
        .openapi({ description: "The columns or keys that hold the files' hashes, with commas between them" }),
      format: z.string().max(100).optional().openapi({ description: "Read it as this format rather than detect one" }),
      skipInvalid: schema.flag.optional(),
      allowEmpty: schema.flag.optional(),
    }),
    accepts: { "application/octet-stream": schema.binary, [rowsMediaType]: z.union([header, row]) },
    gives: imported,
  },
  "GET /v1/export": {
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
    gives: schema.octets,
  },
});
