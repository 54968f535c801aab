import {
  decodeText,
  includesRole,
  KnownGoodError,
  parseDigest,
  verdicts as verdictNames,
  whyNotADigest,
} from "../../../domain/index.ts";
import type { Answer, BatchVerdict, LookupAnswer, ReadFacade, Sighting } from "../../../repository/facade/index.ts";
import type { ReplyOf } from "../../../repository/routes/index.ts";
import { verdictRoutes as routes } from "../../../repository/routes/verdicts.ts";
import { type Api, checked, checkedQuery } from "../api.ts";
import { parseJson, readBody, release } from "../body.ts";

const bodies = Object.fromEntries(verdictNames.map((verdict) => [verdict, { verdict } satisfies SingleReply]));
const plainText = { headers: { "content-type": "text/plain; charset=utf-8" } };
const singleRoute = routes["GET /v1/verdicts/{hash}"];
const batchRoute = routes["POST /v1/verdicts"];

type Answered = Answer & { query: string };
type SingleReply = ReplyOf<typeof singleRoute>;

export function serveVerdicts(api: Api, { verdicts, reads }: ReadFacade): void {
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
    if (url.includes("?") && checkedQuery(singleRoute, url).pureWhite) {
      return answerOf(hash).then(({ verdict, pureWhite }) =>
        Response.json({ verdict, pureWhite } satisfies SingleReply),
      );
    }
    const verdict = verdicts.one(hash);
    return typeof verdict === "string" ? respond(hash, verdict) : verdict.then((found) => respond(hash, found));
  }

  api.bareRoute(singleRoute, ({ req, env }) => {
    const caller = gate.admit(req.raw, env, "lookup");
    const hash = req.param("hash");
    return caller instanceof Promise ? caller.then(() => single(req.url, hash)) : single(req.url, hash);
  });

  api.bareRoute(batchRoute, async ({ req: { raw: request }, env }) => {
    await gate.admit(request, env, "lookup");
    checkedQuery(batchRoute, request.url);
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
    const { hashes } = checked(batchRoute.accepts["application/json"], parseJson(body));
    return Response.json({
      verdicts: await verdicts.many(hashes.map((hash) => (typeof hash === "string" ? hash : ""))),
    } satisfies ReplyOf<typeof batchRoute>);
  });

  api.route(routes["POST /v1/lookups"], async ({ body, caller }) => {
    const answers = await reads.lookup(body.queries);
    if (includesRole(caller.role, "read")) return { answers };
    return { answers: answers.map((answer) => (answer.error ? answer : verdictAlone(answer))) };
  });

  async function askGrid(digests: string, holds: (answer: Answer) => boolean | undefined): Promise<Response> {
    const [sha1 = "", md5, ...rest] = digests.split("-");
    if (rest.length > 0 || parseDigest(sha1).algorithm !== "sha1") {
      throw new KnownGoodError("BAD_DIGEST", "expected a SHA-1, or a SHA-1 and an MD5 joined by a hyphen");
    }
    const answer = await answerOf({ sha1, md5 });
    return answer.verdict === "unknown"
      ? new Response(null, { status: 204 })
      : new Response(String(holds(answer)), plainText);
  }
  api.route(routes["GET /rs/level-0/files/isKnownGood/{digests}"], ({ param }) =>
    askGrid(param("digests"), (answer) => answer.verdict === "good"),
  );
  api.route(routes["GET /rs/level-0/files/isPureWhite/{digests}"], ({ param }) =>
    askGrid(param("digests"), (answer) => answer.pureWhite),
  );
}

/** `curl -d` calls every body a form. */
function looksLikeJson(body: Uint8Array): boolean {
  return /^\s*[{[]/.test(decodeText(body.subarray(0, 256)));
}

export function verdictAlone({ query, verdict, matchedBy, pureWhite }: Answered): Answered {
  return { query, verdict, matchedBy, pureWhite, tags: [], packages: [] };
}
