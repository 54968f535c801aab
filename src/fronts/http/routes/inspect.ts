import { inspectRoutes as routes } from "../../../repository/routes/inspect.ts";
import type { Api } from "../api.ts";
import type { OperationsFor } from "../caller.ts";

const waitSeconds = 2;

export function serveInspecting(api: Api, operationsFor: OperationsFor): void {
  api.route(routes["GET /v1/files/{hash}/inspection"], (call) =>
    operationsFor(call).inspectHash(call.param("hash"), { waitSeconds, ...call.query }),
  );
  api.route(routes["GET /v1/similar/{tlsh}"], (call) =>
    operationsFor(call).similar(call.param("tlsh"), { waitSeconds, ...call.query }),
  );
  api.route(routes["GET /v1/signature-roots"], async (call) => ({
    items: await operationsFor(call).signatureRoots(),
    next: null,
  }));
}
