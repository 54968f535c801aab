import { includesRole } from "../../domain/index.ts";
import type { Caller } from "../../features/access/index.ts";
import type { Requester } from "../../storage/catalog/index.ts";

/** Whom a front acts for. The name goes into the audit log. */
export interface Actor {
  name: string;
  role: Caller["role"];
}

export function requesterOf({ name, role }: Actor): Requester {
  return { name, curated: includesRole(role, "curate") };
}
