import type { ReadFacade } from "../../../repository/facade/index.ts";
import { browseRoutes as routes } from "../../../repository/routes/browse.ts";
import type { Api } from "../api.ts";

function localeOf(request: Request, locale?: string): string | undefined {
  return locale ?? request.headers.get("accept-language") ?? undefined;
}

export function serveBrowsing(api: Api, { reads, diffPage }: ReadFacade): void {
  const { files, packages, vendors, sets, categories, conflicts, stats } = reads;
  api.route(routes["GET /v1/files"], ({ query }) => files.search(query));
  api.route(routes["GET /v1/files/{hash}"], ({ param }) => files.show(param("hash")));
  api.route(routes["GET /v1/files/{hash}/packages"], ({ param, query }) => files.packages(param("hash"), query));
  api.route(routes["GET /v1/files/{hash}/origins"], ({ param, query }) => files.origins(param("hash"), query));
  api.route(routes["GET /v1/files/{hash}/sources"], ({ param, query }) => files.sources(param("hash"), query));
  api.route(routes["GET /v1/conflicts"], ({ query }) => conflicts(query));

  api.route(routes["GET /v1/packages"], ({ query }) => {
    const { cursor, limit, within, ...filters } = query;
    return Object.keys(filters).length === 0 ? packages.list({ cursor, limit, within }) : packages.search(query);
  });
  api.route(routes["GET /v1/packages/{name}"], ({ param }) => packages.show(param("name")));
  api.route(routes["GET /v1/packages/{name}/files"], ({ param, query }) => packages.files(param("name"), query));
  api.route(routes["GET /v1/packages/{name}/entries"], ({ param, query }) => packages.entries(param("name"), query));
  api.route(routes["GET /v1/packages/{name}/diff/{other}"], ({ param, query }) =>
    diffPage(param("name"), param("other"), query),
  );

  api.route(routes["GET /v1/vendors"], ({ query }) => vendors.list(query));
  api.route(routes["GET /v1/vendors/{name}/families"], ({ param, query }) => vendors.families(param("name"), query));
  api.route(routes["GET /v1/families/{name}/packages"], ({ param, query }) =>
    packages.list({ ...query, within: param("name") }),
  );

  api.route(routes["GET /v1/sets"], ({ query }) => sets.list(query));
  api.route(routes["GET /v1/sets/{name}"], ({ param }) => sets.show(param("name")));
  api.route(routes["GET /v1/sets/{name}/files"], ({ param, query }) => sets.files(param("name"), query));

  api.route(routes["GET /v1/categories"], async ({ request, query }) => ({
    items: await categories.list({ view: query.view, locale: localeOf(request, query.locale) }),
    next: null,
  }));
  api.route(routes["GET /v1/views"], async ({ request, query }) => ({
    items: await categories.views({ locale: localeOf(request, query.locale) }),
    next: null,
  }));
  api.route(routes["GET /v1/categories/{name}/files"], ({ param, query }) =>
    files.search({ ...query, category: param("name") }),
  );
  api.route(routes["GET /v1/categories/{name}/packages"], ({ param, query }) =>
    packages.search({ ...query, category: param("name") }),
  );
  api.route(routes["POST /v1/categorize"], ({ body }) => categories.of(body));
  api.route(routes["GET /v1/stats"], () => stats());
}
