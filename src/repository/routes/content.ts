import { z } from "@hono/zod-openapi";
import { declareRoutes } from "./declare.ts";
import * as schema from "./schemas.ts";

export const contentRoutes = declareRoutes({
  "GET /v1/files/{hash}/content": {
    role: "read",
    summary: "The stored bytes, with Range; always needs a key",
    gives: schema.octets,
    slow: true,
  },
  "POST /v1/content/missing": {
    role: "submit",
    summary: "Which of these contents are not stored",
    body: z.strictObject({ sha256: z.array(z.string()).max(10_000) }),
    gives: z.object({ missing: z.array(z.string()) }),
  },
  "PUT /v1/content/{sha256}": {
    role: "submit",
    slow: true,
    summary: "Store bytes, for a package that is yet to be posted",
    accepts: schema.octets,
    gives: schema.fingerprint,
  },
  "PUT /v1/uploads/{token}": {
    role: null,
    summary: "Upload a source's bytes; the URL is the permission",
    accepts: schema.octets,
    gives: schema.fingerprint,
    slow: true,
  },
});
