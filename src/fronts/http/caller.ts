import { includesRole } from "../../domain/index.ts";
import type { Caller } from "../../features/access/index.ts";
import { type Operations, operationsOn, type Services } from "../../repository/index.ts";
import type { Requester } from "../../storage/catalog/index.ts";

export type OperationsFor = (call: { request: Request; caller: Caller }) => Operations;

export function requesterOf({ role, key }: Caller): Requester {
  return { name: key ? `key ${key.id}` : "anonymous", curated: includesRole(role, "curate") };
}

export function operationsForCallers(services: Services): OperationsFor {
  return ({ request, caller }) =>
    operationsOn(services, requesterOf(caller), services.config.publicUrl ?? new URL(request.url).origin);
}
