import type { Facade } from "../../../repository/facade/index.ts";
import { upstreamRoutes as routes } from "../../../repository/routes/upstreams.ts";
import type { Api } from "../api.ts";
import type { OperationsFor } from "../caller.ts";

export function serveUpstreams(api: Api, facade: Facade, operationsFor: OperationsFor): void {
  api.route(routes["GET /v1/upstreams"], async (call) => ({
    items: await operationsFor(call).upstreams.list(),
    next: null,
  }));
  api.route(routes["PUT /v1/upstreams/{name}"], (call) => {
    const { place, options } = call.body;
    // As bytes: a text would be a path on this machine.
    const keyring = options.keyring === undefined ? undefined : Uint8Array.fromBase64(options.keyring);
    return operationsFor(call).upstreams.add(call.param("name"), place, { ...options, keyring, guarded: true });
  });
  api.route(routes["PUT /v1/upstreams/{name}/state"], async (call) => {
    await facade.rememberUpstream({ name: call.param("name"), ...call.body });
    return call.body.state;
  });
  api.route(routes["GET /v1/verdict-events"], (call) => operationsFor(call).verdictEvents(call.query));
  api.route(routes["DELETE /v1/upstreams/{name}"], (call) => operationsFor(call).upstreams.remove(call.param("name")));
}
