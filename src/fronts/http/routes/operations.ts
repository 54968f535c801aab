import type { Facade } from "../../../repository/facade/index.ts";
import { operationRoutes as routes } from "../../../repository/routes/operations.ts";
import type { Api } from "../api.ts";
import { metricsText } from "../metrics.ts";

export function serveOperations(api: Api, facade: Facade): void {
  api.route(routes["GET /readyz"], () => {
    const readiness = { ...facade.readiness(), answeredBy: facade.verdicts.answered };
    return Response.json(readiness, { status: readiness.ready ? 200 : 503 });
  });
  api.route(
    routes["GET /metrics"],
    async () =>
      new Response(await metricsText(facade, api.served), {
        headers: { "content-type": "text/plain; version=0.0.4; charset=utf-8" },
      }),
  );
}
