import type { z } from "@hono/zod-openapi";
import type { Role } from "../../domain/index.ts";

export type ByMediaType = Record<string, z.ZodType>;

export interface Route {
  method: "get" | "post" | "put" | "patch" | "delete";
  /** With `{name}` for each parameter. */
  path: string;
  /** Null for the few routes that anyone may call. */
  role: Role | null;
  summary: string;
  query?: z.ZodObject;
  /** JSON, checked before the handler runs. */
  body?: z.ZodType;
  /** For a body that the handler reads itself, by media type. */
  accepts?: ByMediaType;
  /** JSON, or by media type. */
  gives: z.ZodType | ByMediaType;
  status?: number;
  /** Matched before all others. */
  hot?: boolean;
  /** Also served with a trailing slash, and with a doubled leading one. */
  anySlashes?: boolean;
  /** It may run, or stay silent, for longer than the server's idle time-out. */
  slow?: boolean;
}

type Declaration = Omit<Route, "method" | "path">;
type RequestLine = `${Uppercase<Route["method"]>} /${string}`;
type Split<Line> = Line extends `${infer Method} ${infer Path}` ? { method: Lowercase<Method>; path: Path } : never;
type Declared<Table> = { [Line in keyof Table]: Table[Line] & Split<Line> };
/** Inference alone would let a misspelt `body` or `query` pass, and the route would then check nothing. */
type OnlyKnownFields<Table> = {
  [Line in keyof Table]: Line extends RequestLine
    ? Record<Exclude<keyof Table[Line], keyof Declaration>, never>
    : never;
};

/** Routes by their request line, such as `GET /v1/files/{hash}`. */
export function declareRoutes<const Table extends Record<string, Declaration>>(
  table: Table & OnlyKnownFields<Table>,
): Declared<Table> {
  const routes = Object.entries<Declaration>(table).map(([line, declaration]) => {
    const [method = "", path] = line.split(" ");
    return [line, { method: method.toLowerCase(), path, ...declaration }];
  });
  return Object.fromEntries(routes);
}
