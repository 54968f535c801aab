import { z } from "@hono/zod-openapi";
import { verdicts as verdictNames } from "../../domain/index.ts";
import { maxHashesPerRequest } from "../../features/lookup/index.ts";
import { declareRoutes } from "./declare.ts";
import * as schema from "./schemas.ts";

const batch = z.strictObject({ hashes: z.array(z.unknown().openapi({ type: "string" })) });
const sighting = schema.digests.extend({ size: z.int().min(0).optional(), name: z.string().max(4096).optional() });
const gridQuestion = {
  role: "lookup",
  summary: "GRID: `true` or `false` for SHA1 or SHA1-MD5, and 204 for an unknown file",
  gives: { "text/plain": z.enum(["true", "false"]) },
} as const;

export const verdictRoutes = declareRoutes({
  "GET /v1/verdicts/{hash}": {
    query: z.object({ pureWhite: schema.flag.optional() }),
    role: "lookup",
    summary: "The verdict on one hash",
    hot: true,
    gives: z.object({ verdict: schema.verdict, pureWhite: z.boolean().optional() }),
  },
  "POST /v1/verdicts": {
    role: "lookup",
    summary: "Verdicts on up to 100,000 hashes, in order",
    accepts: { "text/plain": schema.text, "application/json": batch },
    gives: {
      "text/plain": schema.text,
      "application/json": z.object({ verdicts: z.array(z.enum([...verdictNames, "invalid"])) }),
    },
  },
  "POST /v1/lookups": {
    role: "lookup",
    summary: "Full answers, in order; only verdicts below the read role",
    body: z.strictObject({ queries: z.array(z.union([z.string(), sighting])).max(maxHashesPerRequest) }),
    gives: z.object({
      answers: z.array(
        z.union([schema.answer.extend({ query: z.string() }), z.object({ query: z.string(), error: schema.failure })]),
      ),
    }),
  },
  "GET /rs/level-0/files/isKnownGood/{digests}": gridQuestion,
  "GET /rs/level-0/files/isPureWhite/{digests}": gridQuestion,
});
