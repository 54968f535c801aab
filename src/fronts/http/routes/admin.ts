import { z } from "@hono/zod-openapi";
import { KnownGoodError } from "../../../domain/index.ts";
import type { Services } from "../../../repository/index.ts";
import { type RegionName, regionNames } from "../../../storage/catalog/index.ts";
import type { Api } from "../api.ts";
import * as schema from "../schemas.ts";

const listed = <Item>(items: Item[]) => ({ items, next: null });

export function adminRoutes(api: Api, services: Services): void {
  const role = "admin";
  const node = z.looseObject({
    id: z.string(),
    url: z.string().optional(),
    replica: z.boolean(),
    lag: z.int(),
    seenAt: z.string(),
    alive: z.boolean(),
  });
  api.route(
    {
      method: "get",
      path: "/v1/admin/nodes",
      role,
      summary: "The nodes on this catalog, with their lag",
      gives: schema.pageOf(node),
    },
    async () => listed(await services.nodes()),
  );

  const region = z.object({ region: z.string(), hitRate: z.number() }).catchall(z.int());
  api.route(
    {
      method: "get",
      path: "/v1/admin/cache",
      role,
      summary: "This node's cache, by region; empty while it is off",
      gives: schema.pageOf(region),
    },
    () =>
      listed(
        (services.cacheStats() ?? []).map((stats) => ({
          ...stats,
          hitRate: stats.hits / Math.max(1, stats.hits + stats.misses),
        })),
      ),
  );
  api.route(
    {
      method: "delete",
      path: "/v1/admin/cache/{region}",
      role,
      summary: "Clear a region on all nodes",
      gives: z.object({ cleared: z.string() }),
      slow: true,
    },
    async ({ param }) => {
      const name = param("region") as RegionName;
      if (!regionNames.includes(name))
        throw new KnownGoodError("NOT_FOUND", `the regions are ${regionNames.join(", ")}`);
      await services.catalog.clearCacheRegion(name);
      return { cleared: name };
    },
  );

  const backend = z.object({ port: z.string(), selected: z.string(), available: z.array(z.string()) });
  api.route(
    {
      method: "get",
      path: "/v1/admin/backends",
      role,
      summary: "This node's selectable back ends",
      gives: schema.pageOf(backend),
    },
    () => listed(services.backends.list()),
  );
  api.route(
    {
      method: "put",
      path: "/v1/admin/backends/{port}",
      role,
      summary: "Switch a back end of this node",
      body: z.strictObject({ selected: z.string() }),
      gives: backend,
      slow: true,
    },
    ({ param, body }) => services.backends.select(param("port"), body.selected),
  );

  api.route(
    {
      method: "post",
      path: "/v1/admin/indexes/{name}/rebuild",
      role,
      status: 202,
      summary: "Build the `digests` or `tags` index again; the catalog answers meanwhile",
      gives: z.object({ rebuilding: z.string() }),
    },
    async ({ param }) => {
      const name = param("name");
      if (name !== "digests" && name !== "tags")
        throw new KnownGoodError("NOT_FOUND", "the indexes are digests and tags");
      await services.rebuildIndex(name);
      return { rebuilding: name };
    },
  );
}
