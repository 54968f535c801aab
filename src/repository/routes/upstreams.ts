import { z } from "@hono/zod-openapi";
import { declareRoutes } from "./declare.ts";
import * as schema from "./schemas.ts";

const words = z.array(z.string().max(1000)).max(10_000);
const options = z
  .strictObject({
    tags: words,
    verdict: schema.givenVerdict,
    metadata: schema.metadata,
    content: z.boolean(),
    suite: z.string().max(200),
    components: words,
    architectures: words,
    filter: words,
    keyring: z.base64(),
    allowUnsigned: z.boolean(),
    package: z.string(),
    displayName: z.string(),
    unpack: z.boolean(),
    snapshot: z.string().max(4096),
    launchpad: z.string().max(4096),
    list: z.boolean(),
    name: z.string(),
    column: z.union([z.string().max(1000), words]),
    format: z.string().max(100),
    skipInvalid: z.boolean(),
    every: z.string().max(100),
    guarded: z.boolean(),
  })
  .partial();
const memory = z
  .strictObject({
    date: z.number(),
    validUntil: z.number(),
    signed: z.boolean(),
    contentTag: z.string(),
    lastModified: z.iso.datetime(),
    absent: z.record(z.string(), z.number()),
  })
  .partial();
const failure = schema.failure.extend({ at: z.iso.datetime() });
const state = z.strictObject({ memory, refreshedAt: z.iso.datetime(), failure }).partial();
const upstream = z
  .object({ name: z.string(), place: z.string(), options, addedAt: z.string(), state, dueAt: z.string().optional() })
  .openapi("Upstream");
const event = z
  .object({
    id: z.number(),
    at: z.string(),
    sha256: z.string().optional(),
    sha1: z.string().optional(),
    md5: z.string().optional(),
    from: schema.verdict,
    to: schema.verdict,
  })
  .openapi("VerdictEvent");

export const upstreamRoutes = declareRoutes({
  "GET /v1/upstreams": { role: "read", summary: "Upstreams, with their public keys", gives: schema.pageOf(upstream) },
  "PUT /v1/upstreams/{name}": {
    role: "curate",
    summary: "Name a trusted place; nothing is fetched",
    slow: true,
    body: z.strictObject({ place: z.string().max(4096), options }),
    gives: upstream,
  },
  "PUT /v1/upstreams/{name}/state": {
    role: "curate",
    summary: "Record what a visit to an upstream found",
    slow: true,
    body: z.strictObject({ addedAt: z.iso.datetime(), state }),
    gives: state,
  },
  "GET /v1/verdict-events": {
    role: "read",
    summary: "Each file that became bad, or stopped being bad or good, oldest first",
    query: schema.paging,
    gives: z.object({ items: z.array(event), cursor: z.string(), more: z.boolean() }),
  },
  "DELETE /v1/upstreams/{name}": {
    role: "curate",
    summary: "Forget an upstream; its packages stay",
    slow: true,
    gives: upstream,
  },
});
