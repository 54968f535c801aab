import { z } from "@hono/zod-openapi";
import { declareRoutes } from "./declare.ts";
import * as schema from "./schemas.ts";

const status = z.looseObject({ state: z.string() }).optional();

export const operationRoutes = declareRoutes({
  "GET /readyz": {
    role: null,
    summary: "200 once the indexes are loaded, else 503",
    gives: z.looseObject({ ready: z.boolean(), digestIndex: status, tagIndex: status }),
  },
  "GET /metrics": {
    role: "read",
    summary: "Prometheus metrics",
    gives: { "text/plain": schema.text },
  },
});
