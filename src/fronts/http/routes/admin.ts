import type { Facade } from "../../../repository/facade/index.ts";
import { adminRoutes as routes } from "../../../repository/routes/admin.ts";
import type { Api } from "../api.ts";

const listed = <Item>(items: Item[]) => ({ items, next: null });

export function serveAdmin(api: Api, facade: Facade): void {
  api.route(routes["GET /v1/admin/nodes"], async () => listed((await facade.nodes()).map((node) => ({ ...node }))));
  api.route(routes["GET /v1/admin/cache"], () =>
    listed(
      (facade.cacheStats() ?? []).map((stats) => ({
        ...stats,
        hitRate: stats.hits / Math.max(1, stats.hits + stats.misses),
      })),
    ),
  );
  api.route(routes["DELETE /v1/admin/cache/{region}"], async ({ param }) => {
    await facade.clearCacheRegion(param("region"));
    return { cleared: param("region") };
  });
  api.route(routes["GET /v1/admin/backends"], () => listed(facade.backends.list()));
  api.route(routes["PUT /v1/admin/backends/{port}"], ({ param, body }) =>
    facade.backends.select(param("port"), body.selected),
  );
  api.route(routes["POST /v1/admin/indexes/{name}/rebuild"], async ({ param }) => {
    await facade.rebuildIndex(param("name"));
    return { rebuilding: param("name") };
  });
}
