import { z } from "@hono/zod-openapi";
import type { RegionStats } from "../../storage/cache/index.ts";
import { declareRoutes } from "./declare.ts";
import * as schema from "./schemas.ts";

const node = z.looseObject({
  id: z.string(),
  url: z.string().optional(),
  replica: z.boolean(),
  lag: z.int(),
  seenAt: z.string(),
  alive: z.boolean(),
});
const region = schema.withMoreIntegers<RegionStats & { hitRate: number }>(
  z.object({ region: z.string(), hitRate: z.number() }),
);
const backend = z.object({ port: z.string(), selected: z.string(), available: z.array(z.string()) });

export const adminRoutes = declareRoutes({
  "GET /v1/admin/nodes": {
    role: "admin",
    summary: "The nodes on this catalog, with their lag",
    gives: schema.pageOf(node),
  },
  "GET /v1/admin/cache": {
    role: "admin",
    summary: "This node's cache, by region; empty while it is off",
    gives: schema.pageOf(region),
  },
  "DELETE /v1/admin/cache/{region}": {
    role: "admin",
    summary: "Clear a region on all nodes",
    gives: z.object({ cleared: z.string() }),
    slow: true,
  },
  "GET /v1/admin/backends": {
    role: "admin",
    summary: "This node's selectable back ends",
    gives: schema.pageOf(backend),
  },
  "PUT /v1/admin/backends/{port}": {
    role: "admin",
    summary: "Switch a back end of this node",
    body: z.strictObject({ selected: z.string() }),
    gives: backend,
    slow: true,
  },
  "POST /v1/admin/indexes/{name}/rebuild": {
    role: "admin",
    status: 202,
    summary: "Build the `digests` or `tags` index again; the catalog answers meanwhile",
    gives: z.object({ rebuilding: z.string() }),
  },
});
