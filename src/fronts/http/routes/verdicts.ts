import { z } from "@hono/zod-openapi";
import {
  decodeText,
  includesRole,
  KnownGoodError,
  parseDigest,
  verdicts as verdictNames,
  whyNotADigest,
} from "../../../domain/index.ts";
import {
  type Answer,
  type BatchVerdict,
  type LookupAnswer,
  maxHashesPerRequest,
  type Sighting,
  type Verdicts,
} from "../../../features/lookup/index.ts";
import type { Reads } from "../../../repository/index.ts";
import { type Api, checked, checkedQuery } from "../api.ts";
import { parseJson, readBody, release } from "../body.ts";
import * as schema from "../schemas.ts";

const bodies = Object.fromEntries(verdictNames.map((verdict) => [verdict, { verdict }]));
const plainText = { headers: { "content-type": "text/plain; charset=utf-8" } };
const singleRoute = { path: "/v1/verdicts/{hash}", query: z.object({ pureWhite: schema.flag.optional() }) };
const batch = z.strictObject({ hashes: z.array(z.unknown().openapi({ type: "string" })) });

export function verdictRoutes(api: Api, verdicts: Verdicts, reads: Reads): void {
  const { gate } = api;

  async function answerOf(query: string | Sighting): Promise<Answer> {
    const [answer] = (await reads.lookup([query])) as [LookupAnswer];
    if (answer.error) throw new KnownGoodError(answer.error.code, answer.error.message);
    return answer;
  }
  function respond(hash: string, verdict: BatchVerdict): Response {
    if (verdict === "invalid") throw new KnownGoodError("BAD_DIGEST", whyNotADigest(hash));
    return Response.json(bodies[verdict]);
  }
  function single(url: string, hash: string): Response | Promise<Response> {
    if (url.includes("?") && (checkedQuery(singleRoute, url) as { pureWhite?: boolean }).pureWhite) {
      return answerOf(hash).then(({ verdict, pureWhite }) => Response.json({ verdict, pureWhite }));
    }
    const verdict = verdicts.one(hash);
    return typeof verdict === "string" ? respond(hash, verdict) : verdict.then((found) => respond(hash, found));
  }

  api.bareRoute(
    {
      ...singleRoute,
      method: "get",
      role: "lookup",
      summary: "The verdict on one hash",
      hot: true,
      gives: z.object({ verdict: schema.verdict, pureWhite: z.boolean().optional() }),
    },
    ({ req, env }) => {
      const caller = gate.admit(req.raw, env, "lookup");
      const hash = req.param("hash") as string;
      return caller instanceof Promise ? caller.then(() => single(req.url, hash)) : single(req.url, hash);
    },
  );

  api.bareRoute(
    {
      method: "post",
      path: "/v1/verdicts",
      role: "lookup",
      summary: "Verdicts on up to 100,000 hashes, in order",
      accepts: { "text/plain": schema.text, "application/json": batch },
      gives: {
        "text/plain": schema.text,
        "application/json": z.object({ verdicts: z.array(z.enum([...verdictNames, "invalid"])) }),
      },
    },
    async ({ req: { raw: request }, env }) => {
      await gate.admit(request, env, "lookup");
      checkedQuery({ path: "/v1/verdicts" }, request.url);
      const type = request.headers.get("content-type") ?? "";
      if (type.startsWith("multipart/")) {
        throw new KnownGoodError(
          "UNSUPPORTED_FORMAT",
          "send the hashes as the body itself, in text/plain or JSON, not as a form",
        );
      }
      const body = await readBody(request);
      const isJson = /json/i.test(type) || (!/^text\/plain/i.test(type) && looksLikeJson(body));
      if (!isJson) return new Response(await verdicts.lines(body).finally(() => release(body)), plainText);
      const { hashes } = checked(batch, parseJson(body));
      return Response.json({
        verdicts: await verdicts.many(hashes.map((hash) => (typeof hash === "string" ? hash : ""))),
      });
    },
  );

  const sighting = schema.digests.extend({ size: z.int().min(0).optional(), name: z.string().max(4096).optional() });
  api.route(
    {
      method: "post",
      path: "/v1/lookups",
      role: "lookup",
      summary: "Full answers, in order; only verdicts below the read role",
      body: z.strictObject({ queries: z.array(z.union([z.string(), sighting])).max(maxHashesPerRequest) }),
      gives: z.object({
        answers: z.array(
          z.union([
            schema.answer.extend({ query: z.string() }),
            z.object({ query: z.string(), error: schema.failure }),
          ]),
        ),
      }),
    },
    async ({ body, caller }) => {
      const answers = await reads.lookup(body.queries);
      return { answers: includesRole(caller.role, "read") ? answers : answers.map(verdictAlone) };
    },
  );

  const gridQuestions = {
    isKnownGood: (answer: Answer) => answer.verdict === "good",
    isPureWhite: (answer: Answer) => answer.pureWhite,
  };
  for (const [name, holds] of Object.entries(gridQuestions)) {
    api.route(
      {
        method: "get",
        path: `/rs/level-0/files/${name}/{digests}`,
        role: "lookup",
        summary: "GRID: `true` or `false` for SHA1 or SHA1-MD5, and 204 for an unknown file",
        gives: { "text/plain": z.enum(["true", "false"]) },
      },
      async ({ param }) => {
        const [sha1 = "", md5, ...rest] = param("digests").split("-");
        if (rest.length > 0 || parseDigest(sha1).algorithm !== "sha1") {
          throw new KnownGoodError("BAD_DIGEST", "expected a SHA-1, or a SHA-1 and an MD5 joined by a hyphen");
        }
        const answer = await answerOf({ sha1, md5 });
        return answer.verdict === "unknown"
          ? new Response(null, { status: 204 })
          : new Response(String(holds(answer)), plainText);
      },
    );
  }
}

/** `curl -d` calls every body a form. */
function looksLikeJson(body: Uint8Array): boolean {
  return /^\s*[{[]/.test(decodeText(body.subarray(0, 256)));
}

export function verdictAlone(answer: LookupAnswer): LookupAnswer {
  if (answer.error) return answer;
  const { query, verdict, matchedBy, pureWhite } = answer;
  return { query, verdict, matchedBy, pureWhite, tags: [], packages: [] };
}
