import { OpenAPIHono, type RouteConfig, z } from "@hono/zod-openapi";
import { type Context, Hono } from "hono";
import { KnownGoodError, type Log, printable, refuseUnknownOptions } from "../../domain/index.ts";
import type { Caller } from "../../repository/facade/index.ts";
import type {
  BodyOf,
  ByMediaType,
  OnlyDeclaredKeys,
  ParameterOf,
  QueryOf,
  ReplyOf,
  Route,
  Sendable,
} from "../../repository/routes/index.ts";
import { problem } from "../../repository/routes/schemas.ts";
import { parseJson, readBody } from "./body.ts";
import type { Gate, Listener } from "./gate.ts";
import { problemOf } from "./problem.ts";

type Environment = { Bindings: Listener };
/** `{name}` as Hono writes it: `:name`. */
type HonoPath<Path extends string> = Path extends `${infer Start}{${infer Name}}${infer Rest}`
  ? `${Start}:${Name}${HonoPath<Rest>}`
  : Path;

export interface Call<Declared extends Route> {
  request: Request;
  caller: Caller;
  param(name: ParameterOf<Declared["path"]>): string;
  query: QueryOf<Declared>;
  body: BodyOf<Declared>;
}

type Outcome<Declared> = Sendable<ReplyOf<Declared>> | Response | undefined;

/** The Hono app, which takes a route's role, validation, types and OpenAPI entry from its declaration. */
export class Api {
  readonly app = new OpenAPIHono<Environment>();
  /** Requests come here first. With few routes Hono matches by one regular expression; all of them need its slower trie. */
  readonly front = new Hono<Environment>();
  readonly routes: Route[] = [];
  /** Requests by route and status. The verdict routes count hashes instead. */
  readonly served = new Map<string, number>();

  constructor(
    readonly gate: Gate,
    private readonly log: Log,
  ) {
    this.app.onError((error) => problemOf(error, log));
    this.front.onError((error) => problemOf(error, log));
    this.front.notFound(({ req, env }) => this.app.fetch(req.raw, env));
    this.app.notFound((context) => this.#noRoute(context.req.method, context.req.path));
  }

  /** A handler's result is sent as JSON, unless it is a Response. Undefined is a 404. */
  route<const Declared extends Route, Result extends Outcome<Declared> | Promise<Outcome<Declared>>>(
    route: Declared,
    handle: (call: Call<Declared>) => Result & OnlyDeclaredKeys<Exclude<Awaited<Result>, Response>, ReplyOf<Declared>>,
  ): void {
    this.bareRoute<Route>(route, async (context) => {
      const { raw: request, path } = context.req;
      const startedAt = performance.now();
      let caller: Caller = { role: "none" };
      let response: Response;
      try {
        if (route.role) caller = await this.gate.admit(request, context.env, route.role);
        if (route.slow) context.env?.timeout?.(request, 0);
        const query: unknown = route.path.startsWith("/v1/") ? checkedQuery(route, request.url) : undefined;
        const body = route.body && checked(route.body, parseJson(await readBody(request)));
        const param = (name: string): string => context.req.param(name) as string;
        const result: unknown = await handle({ request, caller, param, query, body } as Call<Declared>);
        if (result === undefined)
          throw new KnownGoodError("NOT_FOUND", `there is nothing at ${printable(path.slice(0, 500))}`);
        response = result instanceof Response ? result : Response.json(result, { status: route.status });
      } catch (error) {
        response = problemOf(error, this.log);
      }
      // The route's pattern, never the URL: that may hold an upload token, or what someone is looking for.
      const entry = { method: request.method, route: route.path, status: response.status };
      const key = `${entry.method} ${entry.route} ${entry.status}`;
      this.served.set(key, (this.served.get(key) ?? 0) + 1);
      const notable =
        (route.role && route.role !== "lookup" && route.role !== "read") || [401, 403].includes(response.status);
      this.log(notable ? "info" : "debug", "request", {
        ...entry,
        key: caller.key?.id,
        ms: Math.round(performance.now() - startedAt),
      });
      return response;
    });
  }

  /** For the hot path. The handler calls the gate itself, and may answer without a promise. */
  bareRoute<Declared extends Route>(
    route: Declared,
    handler: (context: Context<Environment, HonoPath<Declared["path"]>>) => Response | Promise<Response>,
  ): void {
    this.routes.push(route);
    this.app.openAPIRegistry.registerPath(described(route));
    const path = route.path.replace(/\{(\w+)\}/g, ":$1");
    (route.hot ? this.front : this.app).on(
      route.method,
      route.anySlashes ? [path, `${path}/`, `/${path}`, `/${path}/`] : [path],
      handler,
    );
  }

  #noRoute(method: string, path: string): Response {
    const fits = (route: Route): boolean => new RegExp(`^${route.path.replace(/\{\w+\}/g, "[^/]+")}$`).test(path);
    const allow = this.routes
      .filter(fits)
      .map((route) => route.method.toUpperCase())
      .join(", ");
    if (allow)
      return problemOf(new KnownGoodError("METHOD_NOT_ALLOWED", `this takes ${allow}, not ${method}`), this.log, {
        allow,
      });
    return problemOf(new KnownGoodError("NOT_FOUND", "there is no such route; /openapi.json lists them"), this.log);
  }
}

/** A parameter that is misspelt, or given twice, must not quietly mean the default. */
export function checkedQuery<Declared extends Route>(route: Declared, url: string): QueryOf<Declared>;
export function checkedQuery({ path, query }: Route, url: string): unknown {
  if (!query && !url.includes("?")) return undefined;
  const given = new URL(url).searchParams;
  const values = Object.fromEntries(given);
  refuseUnknownOptions(values, Object.keys(query?.shape ?? {}), path);
  const repeated = Object.keys(values).find((name) => new Set(given.getAll(name)).size > 1);
  if (repeated) throw new KnownGoodError("BAD_REQUEST", `${repeated} is given twice, with different values`);
  return query && checked(query, values);
}

export function checked<Schema extends z.ZodType>(schema: Schema, value: unknown): z.output<Schema> {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const issues = result.error.issues
    .slice(0, 3)
    .map(({ path, message }) => (path.length > 0 ? `${path.join(".")}: ${message}` : message));
  throw new KnownGoodError("BAD_REQUEST", printable(issues.join("; ").slice(0, 1000)));
}

function described({ method, path, role, summary, query, body, accepts, gives, status = 200 }: Route): RouteConfig {
  const contentOf = (given: z.ZodType | ByMediaType) =>
    Object.fromEntries(
      Object.entries(given instanceof z.ZodType ? { "application/json": given } : given).map(([type, schema]) => [
        type,
        { schema },
      ]),
    );
  const names = [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => name as string);
  const taken = body ?? accepts;
  return {
    method,
    path,
    summary,
    description: role ? `Needs the \`${role}\` role.` : "Needs no key.",
    "x-role": role ?? "none",
    security: role ? [{ key: [] }] : [],
    request: {
      params: names.length > 0 ? z.object(Object.fromEntries(names.map((name) => [name, z.string()]))) : undefined,
      query,
      body: taken && { content: contentOf(taken) },
    },
    responses: {
      [status]: { description: summary, content: contentOf(gives) },
      default: { description: "An error", content: { "application/problem+json": { schema: problem } } },
    },
  };
}
