import { open } from "node:fs/promises";
import { streamOf } from "../../../domain/index.ts";
import type { Facade, SubmittedList } from "../../../repository/facade/index.ts";
import { listManifest, setRoutes as routes } from "../../../repository/routes/sets.ts";
import { scratchFile } from "../../../runtime/scratch/index.ts";
import type { Api } from "../api.ts";
import { streamBody, uploadLimits } from "../body.ts";
import { actorOf, type OperationsFor } from "../caller.ts";
import { readManifest } from "../manifest.ts";

export function serveSets(api: Api, facade: Facade, operationsFor: OperationsFor): void {
  const limits = uploadLimits(facade.config);
  api.route(routes["PUT /v1/sets/{name}"], ({ request, caller, param, query }) => {
    const { source, nameIsDefault, tags, column, ...options } = query;
    const list: SubmittedList =
      request.headers.get("content-type") === listManifest.mediaType
        ? { readRows: () => readManifest(request, limits, listManifest) }
        : { bytes: streamBody(request, limits) };
    return facade.submit.list(
      list,
      { name: param("name"), source, nameIsDefault },
      {
        ...options,
        tags: tags?.split(",").filter(Boolean),
        column: column?.split(",").filter(Boolean),
        signal: request.signal,
      },
      actorOf(caller),
    );
  });

  api.route(routes["GET /v1/export"], async (call) => {
    // Written out first, so that a failure is an error and never a shorter list.
    await using scratch = await scratchFile(facade.scratchFolder);
    const request = { ...call.query, format: call.query.as, signal: call.request.signal };
    const result = await operationsFor(call).export(scratch.path, request);
    const headers = {
      "content-type": "application/octet-stream",
      "content-disposition": `attachment; filename="knowngood.${call.query.as}"`,
      "knowngood-export": JSON.stringify(result),
    };
    return new Response(streamOf((await open(scratch.path)).createReadStream()), { headers });
  });
}
