import { z } from "@hono/zod-openapi";
import defaultCategories from "../../../config/categories.toml";
import { version } from "../../../package.json";
import { jsonLog } from "../../domain/index.ts";
import { Answers, RequestLog, Verdicts } from "../../features/lookup/index.ts";
import { Categories, Search, sqlProvider } from "../../features/search/index.ts";
import { type Handler, handlerOf, readApi } from "../../fronts/http/read-api.ts";
import { readFacadeOn } from "../../repository/facade/read-facade.ts";
import { sqldAddress } from "../../storage/catalog/libsql/remote-database.ts";
import { EdgeCache } from "./cache.ts";
import { catalogAt, withCache } from "./catalog.ts";
import { checkRoute, type Fingerprinter } from "./check-route.ts";
import { UnfollowedKeys } from "./keys.ts";
import { type EdgeOptions, type EdgeSettings, settingsOf } from "./options.ts";

export type EdgeHandler = (request: Request) => Promise<Response>;

export function handlerWith(fingerprint: Fingerprinter, options: EdgeOptions): EdgeHandler {
  const settings = settingsOf(options);
  const categories = new Categories(settings.categories ?? defaultCategories, "categories");
  let handler: Handler | undefined;
  return async (request) => {
    // Not sooner: outside a request, workerd allows neither timers nor random numbers.
    handler ??= compose(settings, categories, fingerprint);
    return handler(request);
  };
}

function compose(settings: EdgeSettings, categories: Categories, fingerprint: Fingerprinter): Handler {
  const log = jsonLog(settings.logLevel, (line) => console.error(line));
  const direct = catalogAt(settings.catalog, settings.catalogToken);
  const place = new TextEncoder().encode(sqldAddress(settings.catalog).baseUrl).toHex();
  const cache = new EdgeCache(settings.cache, `knowngood:${version}:${place}`, settings.maxStaleSeconds, log);
  const catalog = withCache(direct, cache);
  // The edge never writes. Closing the log ends its timer.
  const requests = new RequestLog(direct, log, false);
  void requests.close();
  const answers = new Answers(catalog, requests, (tags) => categories.isPureWhite(tags));
  const api = readApi(
    readFacadeOn({
      catalog,
      answers,
      requests,
      categories,
      log,
      verdicts: new Verdicts(() => catalog, requests),
      search: new Search(catalog, answers, categories, sqlProvider(catalog)),
      keys: new UnfollowedKeys(catalog, log),
    }),
    { ...settings, allowedHosts: [], hashlookup: { sessions: false, top: false } },
  );
  checkRoute(api, answers, fingerprint, settings.maxFileBytes);
  api.route(
    {
      method: "get",
      path: "/readyz",
      role: null,
      summary: "200 if the catalog answers, else 503",
      gives: z.object({ ready: z.boolean() }),
    },
    () => direct.logHead().then(() => ({ ready: true })),
  );
  return handlerOf(api, log);
}
