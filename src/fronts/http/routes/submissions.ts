import type { Facade } from "../../../repository/facade/index.ts";
import { draftManifest } from "../../../repository/routes/draft-lines.ts";
import { packageManifest, submissionRoutes as routes } from "../../../repository/routes/submissions.ts";
import type { Api } from "../api.ts";
import { uploadLimits } from "../body.ts";
import { actorOf } from "../caller.ts";
import { readManifest } from "../manifest.ts";

export function serveSubmissions(api: Api, { submit, config }: Facade): void {
  const limits = uploadLimits(config);
  api.route(routes["POST /v1/packages"], ({ request, caller, query }) => {
    const read = () => readManifest(request, limits, packageManifest);
    const password = Buffer.from(request.headers.get("archive-password") ?? "", "base64").toString() || undefined;
    return submit.package(read, { dryRun: query.dryRun, signal: request.signal, password }, actorOf(caller));
  });
  api.route(routes["POST /v1/dry-runs"], async ({ request, caller }) => {
    const read = () => readManifest(request, limits, draftManifest);
    return { packages: await submit.drafts(read, { signal: request.signal }, actorOf(caller)) };
  });
}
