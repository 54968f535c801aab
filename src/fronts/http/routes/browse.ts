import { z } from "@hono/zod-openapi";
import type { PackageChange, Reads } from "../../../repository/index.ts";
import { keyAfter, pageOf, pageSize } from "../../../storage/catalog/index.ts";
import type { Api, Route } from "../api.ts";
import * as schema from "../schemas.ts";

const { paging, searching } = schema;

const get = (path: string, summary: string, gives: Route["gives"]) =>
  ({ method: "get", path, role: "read", summary, gives }) as const;

export function browseRoutes(api: Api, { files, packages, vendors, sets, categories, conflicts, stats }: Reads): void {
  const fileQuery = searching.extend({ name: z.string().max(4096).optional() });
  const foundFiles = schema.searchPageOf(schema.foundFile);
  api.route({ ...get("/v1/files", "Search files, newest first", foundFiles), query: fileQuery }, ({ query }) =>
    files.search(query),
  );
  api.route(get("/v1/files/{hash}", "A file's record", schema.fileDetails), ({ param }) => files.show(param("hash")));
  const lists = [
    ["packages", "The packages that hold a file", schema.fileOrigin],
    ["origins", "Every origin of a file, with the tags that it gives", schema.fileOrigin],
    ["sources", "The sources of a file and of the packages that hold it", schema.source],
  ] as const;
  for (const [list, summary, item] of lists) {
    api.route({ ...get(`/v1/files/{hash}/${list}`, summary, schema.pageOf(item)), query: paging }, ({ param, query }) =>
      files[list](param("hash"), query),
    );
  }

  const givers = z.array(schema.fileOrigin);
  const conflict = schema.foundFile.extend({ vouchedBy: givers, condemnedBy: givers });
  api.route(
    {
      ...get("/v1/conflicts", "Files that are both vouched for and condemned", schema.searchPageOf(conflict)),
      query: paging,
      slow: true,
    },
    ({ query }) => conflicts(query),
  );

  const packageQuery = searching.extend({
    q: z.string().optional(),
    within: z.string().optional(),
    set: z.string().optional(),
  });
  const foundPackages = schema.searchPageOf(schema.packageInfo);
  api.route(
    {
      ...get("/v1/packages", "Search packages; with no filter, list them by name", foundPackages),
      query: packageQuery,
    },
    ({ query }) => {
      const { cursor, limit, within, ...filters } = query;
      return Object.keys(filters).length === 0 ? packages.list({ cursor, limit, within }) : packages.search(query);
    },
  );
  api.route(get("/v1/packages/{name}", "A package", schema.packageDetails), ({ param }) =>
    packages.show(param("name")),
  );
  const members = schema.pageOf(schema.member);
  api.route(
    {
      ...get("/v1/packages/{name}/files", "A package's members", members),
      query: paging.extend({ nested: schema.flag.optional(), from: z.string().optional() }),
    },
    ({ param, query }) => packages.files(param("name"), query),
  );
  const change = z.object({
    change: z.enum(["added", "removed", "modified", "renamed"]),
    path: z.string(),
    from: z.string().optional(),
    before: schema.digests.optional(),
    after: schema.digests.optional(),
  });
  api.route(
    {
      ...get("/v1/packages/{name}/diff/{other}", "What changed from one package to another", schema.pageOf(change)),
      query: paging,
      slow: true,
    },
    async ({ param, query }) => {
      const size = pageSize(query);
      const [skip] = keyAfter(query, 0);
      const rows: [number, PackageChange][] = [];
      let number = 0;
      for await (const found of packages.diff(param("name"), param("other"))) {
        if (++number > skip && rows.push([number, found]) > size) break;
      }
      return pageOf(
        rows,
        size,
        ([at]) => [at],
        ([, found]) => found,
      );
    },
  );

  const groups = schema.pageOf(schema.group);
  api.route({ ...get("/v1/vendors", "Vendors", groups), query: paging }, ({ query }) => vendors.list(query));
  api.route(
    { ...get("/v1/vendors/{name}/families", "A vendor's families", groups), query: paging },
    ({ param, query }) => vendors.families(param("name"), query),
  );
  api.route(
    { ...get("/v1/families/{name}/packages", "A family's packages", schema.pageOf(schema.packageInfo)), query: paging },
    ({ param, query }) => packages.list({ ...query, within: param("name") }),
  );

  api.route({ ...get("/v1/sets", "Hash sets", schema.pageOf(schema.setInfo)), query: paging }, ({ query }) =>
    sets.list(query),
  );
  api.route(get("/v1/sets/{name}", "A hash set", schema.setInfo.extend({ metadata: schema.metadata })), ({ param }) =>
    sets.show(param("name")),
  );
  api.route({ ...get("/v1/sets/{name}/files", "A hash set's rows", members), query: paging }, ({ param, query }) =>
    sets.files(param("name"), query),
  );

  const localised = z.object({ locale: z.string().optional(), view: z.string().optional() });
  const localeOf = (request: Request, locale?: string) => locale ?? request.headers.get("accept-language") ?? undefined;
  const named = z.object({ name: z.string(), displayName: z.string() });
  const category = named.extend({ match: z.string(), views: z.array(z.string()) });
  api.route(
    { ...get("/v1/categories", "Categories", schema.pageOf(category)), query: localised },
    async ({ request, query }) => ({
      items: await categories.list({ view: query.view, locale: localeOf(request, query.locale) }),
      next: null,
    }),
  );
  const view = named.extend({ categories: z.array(z.string()) });
  api.route(
    { ...get("/v1/views", "Groups of categories", schema.pageOf(view)), query: localised.pick({ locale: true }) },
    async ({ request, query }) => ({
      items: await categories.views({ locale: localeOf(request, query.locale) }),
      next: null,
    }),
  );
  api.route(
    { ...get("/v1/categories/{name}/files", "The files in a category", foundFiles), query: fileQuery },
    ({ param, query }) => files.search({ ...query, category: param("name") }),
  );
  api.route(
    { ...get("/v1/categories/{name}/packages", "The packages in a category", foundPackages), query: packageQuery },
    ({ param, query }) => packages.search({ ...query, category: param("name") }),
  );
  const names = z.array(z.string()).max(10_000).optional();
  const memberships = z.array(z.array(z.string()).nullable());
  api.route(
    {
      ...get(
        "/v1/categorize",
        "The categories of each file and package; null for one with no record",
        z.object({ files: memberships, packages: memberships }),
      ),
      method: "post",
      body: z.strictObject({ hashes: names, packages: names }),
    },
    ({ body }) => categories.of(body),
  );

  const counts = z.object({ files: z.int(), verdicts: z.record(schema.verdict, z.int()) }).catchall(z.int());
  api.route({ ...get("/v1/stats", "What the catalog holds", counts), slow: true }, () => stats());
}
