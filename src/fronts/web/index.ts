// The pages, rendered on the server. Each has a role, every form a CSRF token, and users' text stays text.
// Only checking files, uploading and live progress need scripts.

import type { Context } from "hono";
import { lazily } from "../../domain/index.ts";
import type { Facade } from "../../repository/facade/index.ts";
import type { Api } from "../http/api.ts";
import type { Listener } from "../http/index.ts";
import { problemOf } from "../http/problem.ts";
import { sendAsset } from "./assets.ts";
import { LookupRate } from "./lookup-rate.ts";
import type { PageRoute, Site, Viewer } from "./page-call.ts";
import { isFromScript, PageGate } from "./page-gate.ts";
import { adminPages } from "./pages/admin.ts";
import { browsePages } from "./pages/browse.ts";
import { checkPages } from "./pages/check.ts";
import { referencePage } from "./pages/docs.ts";
import { failurePage } from "./pages/failure.ts";
import { filePages } from "./pages/file.ts";
import { findPages } from "./pages/find.ts";
import { jobPages } from "./pages/jobs.ts";
import { overviewPage } from "./pages/overview.ts";
import { packagePages } from "./pages/package.ts";
import { searchPages } from "./pages/search.ts";
import { signInPages } from "./pages/sign-in.ts";
import { tagRoute } from "./pages/tags.ts";
import { uploadRoute } from "./pages/upload.ts";
import { render } from "./parts/layout.ts";
import { Sessions } from "./sessions.ts";

/** Every page and form, with the role that it needs. None of them is in the OpenAPI document. */
export const pageRoutes: readonly PageRoute[] = [
  overviewPage,
  signInPages,
  searchPages,
  checkPages,
  findPages,
  filePages,
  packagePages,
  browsePages,
  tagRoute,
  jobPages,
  uploadRoute,
  adminPages,
  referencePage,
].flat();

export function addPages(api: Api, facade: Facade): void {
  const { config, log } = facade;
  const site: Site = {
    facade,
    sessions: new Sessions(facade),
    lookupRate: new LookupRate(facade.verdicts.answered),
    openApi: lazily(async () => (await api.app.request("/openapi.json")).json()),
  };
  const pageGate = new PageGate(api.gate, site);

  async function answer(route: PageRoute, { req, env }: Context<{ Bindings: Listener }>): Promise<Response> {
    const request = req.raw;
    let viewer: Viewer = { role: "none", csrfToken: "" };
    let cookie: string | undefined;
    let response: Response;
    try {
      ({ viewer, cookie } = await pageGate.recognise(request, env));
      const input = await pageGate.admit(route, request, viewer);
      // A download, a diff or a change to a large package may outlast the server's idle time-out.
      if (route.role) env?.timeout?.(request, 0);
      const actor = { name: viewer.name ?? "anonymous", role: viewer.role };
      const result = await route.handle({
        ...site,
        ...input,
        request,
        viewer,
        address: env?.requestIP?.(request)?.address ?? "",
        operations: facade.operationsFor(actor, config.publicUrl ?? new URL(request.url).origin),
        param: (name) => req.param(name) as string,
      });
      response = result instanceof Response ? result : await render(result, viewer);
    } catch (error) {
      const problem = problemOf(error, log);
      response = isFromScript(request) ? problem : await failurePage(problem, request, viewer);
    }
    // A POST without a session is refused. Another site can send one, and must not replace the cookie by it.
    if (cookie && route.method === "get") response.headers.append("set-cookie", cookie);
    response.headers.set("cache-control", "no-store");
    const entry = { method: request.method, route: route.path, status: response.status, by: viewer.name };
    const notable = [401, 403, 429].includes(response.status) || (route.method === "post" && route.role !== "lookup");
    log(notable ? "info" : "debug", "page", entry);
    return response;
  }

  for (const route of pageRoutes) api.app.on(route.method, route.path, (context) => answer(route, context));
  api.app.get("/assets/:version/:name", ({ req }) => sendAsset(req.param("version"), req.param("name")));
}
