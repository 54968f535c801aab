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
  })
  .partial();
const upstream = z.object({ name: z.string(), place: z.string(), options, addedAt: z.string() }).openapi("Upstream");

export const upstreamRoutes = declareRoutes({
  "GET /v1/upstreams": { role: "read", summary: "Upstreams, with their public keys", gives: schema.pageOf(upstream) },
  "PUT /v1/upstreams/{name}": {
    role: "curate",
    summary: "Name a trusted place; nothing is fetched",
    slow: true,
    body: z.strictObject({ place: z.string().max(4096), options }),
    gives: upstream,
  },
  "DELETE /v1/upstreams/{name}": {
    role: "curate",
    summary: "Forget an upstream; its packages stay",
    slow: true,
    gives: upstream,
  },
});
