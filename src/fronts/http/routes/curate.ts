import { parseDigest, parsePackageName } from "../../../domain/index.ts";
import type { FileDetails, PackageDetails } from "../../../repository/facade/index.ts";
import { curateRoutes as routes } from "../../../repository/routes/curate.ts";
import type { Api } from "../api.ts";
import type { OperationsFor } from "../caller.ts";

const noRecord = { verdict: "unknown", tags: [], packages: [] } as const;

export function serveCurating(api: Api, operationsFor: OperationsFor): void {
  api.route(routes["POST /v1/files/{hash}/tags"], async (call) => {
    const { hex } = parseDigest(call.param("hash"));
    const { subject, ...report } = await operationsFor(call).changeTags(hex, call.body, call.query);
    return { ...((subject as FileDetails | undefined) ?? noRecord), ...report };
  });
  api.route(routes["PATCH /v1/files/{hash}/metadata"], (call) =>
    operationsFor(call).annotate(parseDigest(call.param("hash")).hex, call.body),
  );
  api.route(routes["POST /v1/packages/{name}/tags"], async (call) => {
    const { full } = parsePackageName(call.param("name"));
    const { subject, ...report } = await operationsFor(call).changeTags(full, call.body, call.query);
    // Off the schema, for a package that was removed just after the change.
    if (!subject) return Response.json({ ...noRecord, ...report });
    return { ...(subject as PackageDetails), ...report };
  });
  api.route(routes["PATCH /v1/packages/{name}/metadata"], (call) =>
    operationsFor(call).annotate(parsePackageName(call.param("name")).full, call.body),
  );
  api.route(routes["POST /v1/packages/{name}/entries"], async (call) => ({
    recorded: await operationsFor(call).learnEntries(call.param("name")),
  }));
  api.route(routes["DELETE /v1/packages/{name}"], (call) =>
    operationsFor(call).remove(call.param("name"), { kind: "package", ...call.query }),
  );
  api.route(routes["DELETE /v1/sets/{name}"], (call) =>
    operationsFor(call).remove(call.param("name"), { kind: "set", ...call.query }),
  );

  api.route(routes["GET /v1/keys"], async (call) => ({
    items: await operationsFor(call).keys.list(),
    next: null,
  }));
  api.route(routes["POST /v1/keys"], (call) => operationsFor(call).keys.create(call.body));
  api.route(routes["DELETE /v1/keys/{id}"], (call) => operationsFor(call).keys.revoke(call.param("id")));

  api.route(routes["GET /v1/users"], async (call) => ({ items: await operationsFor(call).users.list(), next: null }));
  api.route(routes["PUT /v1/users/{name}"], (call) =>
    operationsFor(call).users.add({ ...call.body, name: call.param("name") }),
  );
  api.route(routes["DELETE /v1/users/{name}"], (call) => operationsFor(call).users.remove(call.param("name")));
  api.route(routes["GET /v1/audit"], (call) => operationsFor(call).auditLog(call.query));
}
