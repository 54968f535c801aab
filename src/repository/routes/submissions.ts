import { z } from "@hono/zod-openapi";
import { declareRoutes } from "./declare.ts";
import { draftManifest } from "./draft-lines.ts";
import * as schema from "./schemas.ts";

const header = schema.packageHeader;
const place = z.object({ path: z.string(), relative: z.string() });
const item = z.union([
  place.extend({
    name: z.string(),
    content: schema.hashedContent,
    sources: z
      .array(schema.sourceInput.extend({ fetchedAs: z.string().optional() }))
      .max(10)
      .optional(),
  }),
  place.extend({ error: schema.failure, vanished: z.boolean().optional() }),
  z.object({ entries: z.array(schema.packageEntry) }),
]);

export const packageManifest = { header, item };

export const submissionRoutes = declareRoutes({
  "POST /v1/packages": {
    role: "submit",
    slow: true,
    summary:
      'Make a package of stored contents. The lines are its options, its files, a folder\'s entries, and {"end": true}. An Archive-Password header, in base64, opens encrypted archives',
    query: schema.dryRun,
    accepts: { "application/x-ndjson": z.union([header, item]) },
    gives: z.object({
      package: schema.addedPackage.optional(),
      failures: z.array(z.object({ path: z.string(), error: schema.failure })),
      failed: z.int(),
    }),
  },
  "POST /v1/dry-runs": {
    role: "submit",
    slow: true,
    summary:
      'What adding packages would change. The lines are {}, the parts, members and options of each, and {"end": true}',
    accepts: { "application/x-ndjson": draftManifest.item },
    gives: z.object({ packages: z.array(schema.addedPackage) }),
  },
});
