import type { html } from "hono/html";
import { includesRole, KnownGoodError, type Role } from "../../domain/index.ts";
import type { Caller, Facade, Operations } from "../../repository/facade/index.ts";
import type { AssetName } from "./assets.ts";
import type { LookupRate } from "./lookup-rate.ts";
import type { Sessions } from "./sessions.ts";

export type Markup = ReturnType<typeof html>;

/** What a template takes. Strings are escaped, and `false` and `undefined` leave nothing. */
export type Content = Markup | string | number | false | undefined | null | Content[];

export interface Viewer {
  role: Caller["role"];
  /** As the audit log names the viewer. Absent unless signed in. */
  name?: string;
  /** What this browser's forms must send back. */
  csrfToken: string;
}

/** What all requests share. */
export interface Site {
  facade: Facade;
  sessions: Sessions;
  lookupRate: LookupRate;
  openApi(): Promise<unknown>;
}

export interface PageCall extends Site {
  request: Request;
  address: string;
  viewer: Viewer;
  operations: Operations;
  param(name: string): string;
  /** The query of a GET, or the form of a POST. */
  fields: URLSearchParams;
  /** The body of a POST by a script. */
  json: unknown;
}

export interface View {
  title: string;
  /** The path of the navigation entry that it belongs under. */
  section?: string;
  body: Content;
  status?: number;
  script?: AssetName;
  /** What the search box holds. */
  query?: string;
}

export interface PageRoute {
  method: "get" | "post";
  path: string;
  /** Null for the few that anyone may open. */
  role: Role | null;
  /** The role that callers without a key have is not enough. */
  needsLogin?: true;
  handle(call: PageCall): View | Response | Promise<View | Response>;
}

export const may = ({ role }: Viewer, needed: Role): boolean => includesRole(role, needed);

export const field = ({ fields }: PageCall, name: string): string | undefined => fields.get(name) || undefined;

export function requiredField(call: PageCall, name: string): string {
  const value = field(call, name);
  if (value === undefined) throw new KnownGoodError("BAD_REQUEST", `the field "${name}" is missing`);
  return value;
}

export const pageWanted = (call: PageCall): { cursor?: string; limit: number } => ({
  cursor: field(call, "cursor"),
  limit: 100,
});

export function redirect(location: string, headers: Record<string, string> = {}): Response {
  return new Response(null, { status: 303, headers: { location, ...headers } });
}
