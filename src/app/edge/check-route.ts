import { type ByteStream, type Fingerprint, includesRole, KnownGoodError } from "../../domain/index.ts";
import type { Answer, Answers } from "../../features/lookup/index.ts";
import type { Api } from "../../fronts/http/api.ts";
import { smallBody, streamBody } from "../../fronts/http/body.ts";
import { verdictAlone } from "../../fronts/http/routes/verdicts.ts";
import * as schema from "../../repository/routes/schemas.ts";

export type Fingerprinter = (body: ByteStream) => Promise<Fingerprint>;

/** The body is hashed as it arrives, and kept nowhere. */
export function checkRoute(api: Api, answers: Answers, fingerprint: Fingerprinter, maxBytes: number): void {
  api.route(
    {
      method: "post",
      path: "/v1/check",
      role: "lookup",
      summary: "The verdict on the file that is the body",
      accepts: schema.octets,
      gives: schema.answer,
    },
    async ({ request, caller }) => {
      // The digests would be those of the wrapping, and a known file would pass for unknown.
      const isForm = /^multipart\//i.test(request.headers.get("content-type") ?? "");
      if (isForm || (request.headers.get("content-encoding") ?? "identity") !== "identity")
        throw new KnownGoodError("UNSUPPORTED_FORMAT", "send the file as the body itself, not in a form or encoded");
      const file = await fingerprint(streamBody(request, { ...smallBody, maxBytes }));
      const [answer] = (await answers.lookup([file])) as [Answer & { query: string }];
      return { ...(includesRole(caller.role, "read") ? answer : verdictAlone(answer)), ...file, query: undefined };
    },
  );
}
