import { z } from "@hono/zod-openapi";
import { version } from "../../../package.json";
import type { Log } from "../../domain/index.ts";
import type { ReadFacade } from "../../repository/facade/index.ts";
import { Api } from "./api.ts";
import { Gate, type GateSettings, type Listener } from "./gate.ts";
import { type HashlookupSettings, serveHashlookup } from "./hashlookup/routes.ts";
import { problemOf } from "./problem.ts";
import { serveBrowsing } from "./routes/browse.ts";
import { serveVerdicts } from "./routes/verdicts.ts";

export type Handler = (request: Request, listener?: Listener) => Response | Promise<Response>;

/** The routes that need only the catalog and web APIs. */
export function readApi(facade: ReadFacade, settings: GateSettings & { hashlookup: HashlookupSettings }): Api {
  const api = new Api(new Gate(facade.keys, settings), facade.log);
  serveVerdicts(api, facade);
  serveBrowsing(api, facade);
  serveHashlookup(api, facade, settings.hashlookup);
  api.route(
    {
      method: "get",
      path: "/healthz",
      role: null,
      summary: "The process is alive",
      gives: z.object({ status: z.string() }),
    },
    () => ({ status: "ok" }),
  );

  api.app.openAPIRegistry.registerComponent("securitySchemes", "key", { type: "http", scheme: "bearer" });
  let document: Record<string, unknown> | undefined;
  api.route(
    { method: "get", path: "/openapi.json", role: null, summary: "This API, in OpenAPI 3.1", gives: z.looseObject({}) },
    () => {
      const info = {
        title: "knowngood",
        version,
        description: "Is this file known, is it good, and where did it come from?",
      };
      document ??= { ...api.app.getOpenAPI31Document({ openapi: "3.1.0", info }) };
      return document;
    },
  );
  return api;
}

/** The Host check is no middleware: with one, Hono would make every request wait for a promise. */
export function handlerOf({ front, gate }: Api, log: Log): Handler {
  return (request, listener) => {
    try {
      gate.refuseForeignHost(request, listener);
    } catch (error) {
      return problemOf(error, log);
    }
    return front.fetch(request, listener);
  };
}
