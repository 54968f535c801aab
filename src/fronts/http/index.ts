// The HTTP API: `/v1`, and the routes of GRID and hashlookup. Each route is declared once, for its role, its validation
// and its OpenAPI entry. An error is a problem document, never a verdict.

import type { Services } from "../../repository/index.ts";
import type { Api } from "./api.ts";
import { operationsForCallers } from "./caller.ts";
import { type Handler, handlerOf, readApi } from "./read-api.ts";
import { addRoutes } from "./routes/add.ts";
import { adminRoutes } from "./routes/admin.ts";
import { contentRoutes } from "./routes/content.ts";
import { curateRoutes } from "./routes/curate.ts";
import { dryRunRoute } from "./routes/dry-run.ts";
import { jobRoutes } from "./routes/jobs.ts";
import { operationRoutes } from "./routes/operations.ts";
import { setRoutes } from "./routes/sets.ts";

export type { Listener } from "./gate.ts";
export type { Handler } from "./read-api.ts";

export function fullApi(services: Services): Api {
  const api = readApi(services, services.config);
  const operationsFor = operationsForCallers(services);
  contentRoutes(api, services);
  curateRoutes(api, operationsFor);
  jobRoutes(api, operationsFor);
  addRoutes(api, services);
  dryRunRoute(api, services);
  setRoutes(api, services, operationsFor);
  operationRoutes(api, services);
  adminRoutes(api, services);
  return api;
}

export function createHandler(services: Services, addPages: (api: Api, services: Services) => void): Handler {
  const api = fullApi(services);
  addPages(api, services);
  return handlerOf(api, services.log);
}
