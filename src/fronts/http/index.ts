// The HTTP API: `/v1`, and the routes of GRID and hashlookup. `routes/` holds the handlers of what
// `repository/routes` declares. An error is a problem document, never a verdict.

import type { Facade } from "../../repository/facade/index.ts";
import type { Api } from "./api.ts";
import { operationsForCallers } from "./caller.ts";
import { type Handler, handlerOf, readApi } from "./read-api.ts";
import { serveAdmin } from "./routes/admin.ts";
import { serveContent } from "./routes/content.ts";
import { serveCurating } from "./routes/curate.ts";
import { serveInspecting } from "./routes/inspect.ts";
import { serveJobs } from "./routes/jobs.ts";
import { serveOperations } from "./routes/operations.ts";
import { serveSets } from "./routes/sets.ts";
import { serveSubmissions } from "./routes/submissions.ts";
import { serveUpstreams } from "./routes/upstreams.ts";

export type { Listener } from "./gate.ts";
export type { Handler } from "./read-api.ts";

export function fullApi(facade: Facade): Api {
  const api = readApi(facade, facade.config);
  const operationsFor = operationsForCallers(facade);
  serveContent(api, facade);
  serveCurating(api, operationsFor);
  serveInspecting(api, operationsFor);
  serveJobs(api, operationsFor);
  serveSubmissions(api, facade);
  serveSets(api, facade, operationsFor);
  serveUpstreams(api, facade, operationsFor);
  serveOperations(api, facade);
  serveAdmin(api, facade);
  return api;
}

export function createHandler(facade: Facade, addPages: (api: Api, facade: Facade) => void): Handler {
  const api = fullApi(facade);
  addPages(api, facade);
  return handlerOf(api, facade.log);
}
