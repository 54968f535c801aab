import type { Actor, Caller, Facade, Operations } from "../../repository/facade/index.ts";

export type OperationsFor = (call: { request: Request; caller: Caller }) => Operations;

export function actorOf({ role, key }: Caller): Actor {
  return { name: key ? `key ${key.id}` : "anonymous", role };
}

export function operationsForCallers(facade: Facade): OperationsFor {
  return ({ request, caller }) =>
    facade.operationsFor(actorOf(caller), facade.config.publicUrl ?? new URL(request.url).origin);
}
