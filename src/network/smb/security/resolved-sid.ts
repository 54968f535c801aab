import type { Sid } from "./sid.ts";

export type SidType =
  "user" | "domain group" | "domain" | "local group" | "built-in group" | "deleted" | "invalid" | "unknown";

export interface ResolvedSid {
  sid: Sid;
  type: SidType;
  /** Empty if the server names none. */
  domain: string;
  /** Empty for a domain and for a SID that did not resolve. */
  account: string;
  /** As Windows shows it. */
  display: string;
}

/** SID_NAME_USE of MS-LSAT 2.2.13. A computer logs on like a user, and an integrity label is built in. */
const typeOfUse: Record<number, SidType> = {
  1: "user",
  2: "domain group",
  3: "domain",
  4: "local group",
  5: "built-in group",
  6: "deleted",
  7: "invalid",
  9: "user",
  10: "built-in group",
};

export function describeSid(
  sid: Sid,
  { use, domain, name }: { use: number; domain: string; name: string },
): ResolvedSid {
  const type = typeOfUse[use] ?? "unknown";
  if (type === "domain") return { sid, type, domain: domain || name, account: "", display: domain || name || `${sid}` };
  if (type === "deleted" || type === "invalid" || type === "unknown" || name === "") {
    return { sid, type, domain, account: "", display: `${sid}` };
  }
  // By number, because the name of the BUILTIN domain is translated.
  const isBuiltIn = type === "built-in group" || `${sid}`.startsWith("S-1-5-32-");
  return { sid, type, domain, account: name, display: isBuiltIn || domain === "" ? name : `${domain}\\${name}` };
}
