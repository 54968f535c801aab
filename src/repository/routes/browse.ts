import { z } from "@hono/zod-openapi";
import type { CatalogStats } from "../../storage/catalog/index.ts";
import { declareRoutes } from "./declare.ts";
import * as schema from "./schemas.ts";

const { paging, searching, pageOf } = schema;

const fileQuery = searching.extend({ name: z.string().max(4096).optional() });
const foundFiles = schema.searchPageOf(schema.foundFile);
const givers = z.array(schema.fileOrigin);
const conflict = schema.foundFile.extend({ vouchedBy: givers, condemnedBy: givers });
const packageQuery = searching.extend({
  q: z.string().optional(),
  within: z.string().optional(),
  set: z.string().optional(),
});
const foundPackages = schema.searchPageOf(schema.packageInfo);
const change = z.object({
  change: z.enum(["added", "removed", "modified", "renamed"]),
  path: z.string(),
  from: z.string().optional(),
  before: schema.digests.optional(),
  after: schema.digests.optional(),
});
const localised = z.object({ locale: z.string().optional(), view: z.string().optional() });
const named = z.object({ name: z.string(), displayName: z.string() });
const category = named.extend({ match: z.string(), views: z.array(z.string()) });
const view = named.extend({ categories: z.array(z.string()) });
const names = z.array(z.string()).max(10_000).optional();
const memberships = z.array(z.array(z.string()).nullable());
const counts = schema.withMoreIntegers<CatalogStats>(
  z.object({ files: z.int(), verdicts: z.record(schema.verdict, z.int()) }),
);

export const browseRoutes = declareRoutes({
  "GET /v1/files": { role: "read", summary: "Search files, newest first", query: fileQuery, gives: foundFiles },
  "GET /v1/files/{hash}": { role: "read", summary: "A file's record", gives: schema.fileDetails },
  "GET /v1/files/{hash}/packages": {
    role: "read",
    summary: "The packages that hold a file",
    query: paging,
    gives: pageOf(schema.fileOrigin),
  },
  "GET /v1/files/{hash}/origins": {
    role: "read",
    summary: "Every origin of a file, with the tags that it gives",
    query: paging,
    gives: pageOf(schema.fileOrigin),
  },
  "GET /v1/files/{hash}/sources": {
    role: "read",
    summary: "The sources of a file and of the packages that hold it",
    query: paging,
    gives: pageOf(schema.source),
  },
  "GET /v1/conflicts": {
    role: "read",
    summary: "Files that are both vouched for and condemned",
    slow: true,
    query: paging,
    gives: schema.searchPageOf(conflict),
  },
  "GET /v1/packages": {
    role: "read",
    summary: "Search packages; with no filter, list them by name",
    query: packageQuery,
    gives: foundPackages,
  },
  "GET /v1/packages/{name}": { role: "read", summary: "A package", gives: schema.packageDetails },
  "GET /v1/packages/{name}/files": {
    role: "read",
    summary: "A package's members",
    query: paging.extend({ nested: schema.flag.optional(), from: z.string().optional() }),
    gives: pageOf(schema.member),
  },
  "GET /v1/packages/{name}/entries": {
    role: "read",
    summary: "A package's links, modes, owners and control files",
    query: paging.pick({ cursor: true }),
    gives: pageOf(schema.packageEntry).extend({ recorded: z.boolean() }),
  },
  "GET /v1/packages/{name}/diff/{other}": {
    role: "read",
    summary: "What changed from one package to another",
    slow: true,
    query: paging,
    gives: pageOf(change),
  },
  "GET /v1/vendors": { role: "read", summary: "Vendors", query: paging, gives: pageOf(schema.group) },
  "GET /v1/vendors/{name}/families": {
    role: "read",
    summary: "A vendor's families",
    query: paging,
    gives: pageOf(schema.group),
  },
  "GET /v1/families/{name}/packages": {
    role: "read",
    summary: "A family's packages",
    query: paging,
    gives: pageOf(schema.packageInfo),
  },
  "GET /v1/sets": { role: "read", summary: "Hash sets", query: paging, gives: pageOf(schema.setInfo) },
  "GET /v1/sets/{name}": {
    role: "read",
    summary: "A hash set",
    gives: schema.setInfo.extend({ metadata: schema.storedMetadata }),
  },
  "GET /v1/sets/{name}/files": {
    role: "read",
    summary: "A hash set's rows",
    query: paging,
    gives: pageOf(schema.member),
  },
  "GET /v1/categories": { role: "read", summary: "Categories", query: localised, gives: pageOf(category) },
  "GET /v1/views": {
    role: "read",
    summary: "Groups of categories",
    query: localised.pick({ locale: true }),
    gives: pageOf(view),
  },
  "GET /v1/categories/{name}/files": {
    role: "read",
    summary: "The files in a category",
    query: fileQuery,
    gives: foundFiles,
  },
  "GET /v1/categories/{name}/packages": {
    role: "read",
    summary: "The packages in a category",
    query: packageQuery,
    gives: foundPackages,
  },
  "POST /v1/categorize": {
    role: "read",
    summary: "The categories of each file and package; null for one with no record",
    body: z.strictObject({ hashes: names, packages: names }),
    gives: z.object({ files: memberships, packages: memberships }),
  },
  "GET /v1/stats": { role: "read", summary: "What the catalog holds", slow: true, gives: counts },
});
