import { z } from "@hono/zod-openapi";
import { declareRoutes } from "./declare.ts";
import * as schema from "./schemas.ts";

const text = z.string();
const maybe = text.optional();
const chain = z.array(
  z
    .object({ name: text, subject: text, issuer: text, serial: text, notBefore: text, notAfter: text, sha256: text })
    .openapi("Certificate"),
);
const oneSignature = z.object({
  state: z.enum(["trusted", "untrusted", "tampered"]),
  reason: text,
  signer: maybe,
  digestAlgorithm: maybe,
  matches: z.boolean().optional(),
  chain,
  timestamp: z.object({ trusted: z.boolean(), reason: maybe, time: maybe, signer: maybe, chain }).optional(),
  unsignedBytes: z.int().optional(),
});
const signature = z
  .object({
    state: z.enum(["trusted", "untrusted", "tampered", "unsigned"]),
    reason: text,
    signer: maybe,
    signatures: z.array(oneSignature),
  })
  .openapi("Signature");
const differences = z.object({
  bytes: z.int(),
  places: z.int(),
  ranges: z.array(z.object({ offset: z.int(), length: z.int() })),
});
const similar = z.array(
  z
    .object({
      sha256: text,
      distance: z.int(),
      verdict: schema.verdict,
      size: z.int(),
      name: maybe,
      packages: z.array(text),
      authentihash: maybe,
      differences: differences.optional(),
      notCompared: maybe,
    })
    .openapi("SimilarFile"),
);
const coverage = z.object({ compared: z.int(), notIndexed: z.int(), problem: maybe }).openapi("Coverage");
const query = z.object({
  limit: z.coerce.number().int().min(1).max(100).optional(),
  waitSeconds: z.coerce.number().min(0).max(3600).optional(),
});

export const inspectRoutes = declareRoutes({
  "GET /v1/files/{hash}/inspection": {
    role: "read",
    summary: "All that can be said of a file: its type, its signatures and the nearest known files",
    slow: true,
    query,
    gives: schema.answer
      .extend({
        path: maybe,
        query: maybe,
        mediaType: maybe,
        metadata: schema.fileDetails.shape.metadata,
        renamedFrom: maybe,
        signature: signature.optional(),
        authentihash: maybe,
        tlsh: maybe,
        similar,
        coverage: coverage.optional(),
        notes: z.array(text),
      })
      .openapi("Inspection"),
  },
  "GET /v1/similar/{tlsh}": {
    role: "read",
    summary: "The known programs and scripts nearest to a TLSH digest",
    slow: true,
    query,
    gives: z.object({ similar, coverage }),
  },
  "GET /v1/signature-roots": {
    role: "read",
    summary: "The certificates and CRLs that signatures are checked against, each as DER in Base64",
    gives: schema.pageOf(text),
  },
});
