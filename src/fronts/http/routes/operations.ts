import { z } from "@hono/zod-openapi";
import type { Services } from "../../../repository/index.ts";
import type { Api } from "../api.ts";
import { metricsText } from "../metrics.ts";
import * as schema from "../schemas.ts";

export function operationRoutes(api: Api, services: Services): void {
  const status = z.looseObject({ state: z.string() }).optional();
  api.route(
    {
      method: "get",
      path: "/readyz",
      role: null,
      summary: "200 once the indexes are loaded, else 503",
      gives: z.looseObject({ ready: z.boolean(), digestIndex: status, tagIndex: status }),
    },
    () => {
      const readiness = { ...services.readiness(), answeredBy: services.verdicts.answered };
      return Response.json(readiness, { status: readiness.ready ? 200 : 503 });
    },
  );
  api.route(
    {
      method: "get",
      path: "/metrics",
      role: "read",
      summary: "Prometheus metrics",
      gives: { "text/plain": schema.text },
    },
    async () =>
      new Response(await metricsText(services, api.served), {
        headers: { "content-type": "text/plain; version=0.0.4; charset=utf-8" },
      }),
  );
}
