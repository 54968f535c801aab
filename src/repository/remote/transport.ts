import { type ErrorCode, interrupted, KnownGoodError, messageOf, printable, statusOfCode } from "../../domain/index.ts";
import type { ParameterOf, QueryOf, ReplyOf, Routes, SentBodyOf } from "../routes/index.ts";

interface AnySending {
  params?: Record<string, string | number>;
  query?: object;
  /** Sent as JSON. */
  json?: unknown;
  body?: Blob | ReadableStream | Uint8Array;
  headers?: Record<string, string>;
  signal?: AbortSignal;
  /** The server may be silent for as long as the work takes. */
  slow?: boolean;
}

type Line = keyof Routes;
type WithDates<Query> = { [Name in keyof Query]: string extends Query[Name] ? Query[Name] | Date : Query[Name] };
/** A field may be left out if its route is content with an empty one, and must be if the route has none. */
type Field<Name extends string, Value> = [Value] extends [undefined]
  ? { [Key in Name]?: undefined }
  : Record<never, never> extends Value
    ? { [Key in Name]?: Value }
    : { [Key in Name]: Value };
type ParamsOf<Path> = [ParameterOf<Path>] extends [never] ? undefined : Record<ParameterOf<Path>, string | number>;

type Sending<To extends Line> = Pick<AnySending, "headers" | "signal" | "slow"> &
  Field<"params", ParamsOf<To>> &
  Field<"query", WithDates<QueryOf<Routes[To]>>> &
  Field<"json", SentBodyOf<Routes[To]>> &
  (Routes[To] extends { accepts: object } ? Pick<AnySending, "body"> : unknown);
type Arguments<To extends Line> =
  Record<never, never> extends Sending<To> ? [sending?: Sending<To>] : [sending: Sending<To>];

/** Requests to one server. Whatever is not a clear answer from knowngood becomes an error. */
export class Transport {
  readonly #base: string;

  constructor(
    url: string,
    private readonly key: string | undefined,
  ) {
    const parsed = URL.parse(url);
    if (!parsed || !/^https?:$/.test(parsed.protocol))
      throw new KnownGoodError("BAD_CONFIG", "the server must be an http:// or https:// URL");
    this.#base = parsed.origin + parsed.pathname.replace(/\/+$/, "");
  }

  /** `to` is a route's request line, such as `GET /v1/files/{hash}`. */
  send<To extends Line>(to: To, ...sending: Arguments<To>): Promise<Response>;
  send(to: Line, sending?: AnySending): Promise<Response> {
    return this.#send(to, sending);
  }

  /** Undefined for a 204. */
  json<To extends Line>(to: To, ...sending: Arguments<To>): Promise<ReplyOf<Routes[To]>>;
  async json(to: Line, sending?: AnySending): Promise<unknown> {
    const response = await this.#send(to, sending);
    return response.status === 204 ? undefined : this.reaching(sending?.signal, () => response.json());
  }

  async #send(
    to: Line,
    { params = {}, query = {}, json, body, headers, signal, slow }: AnySending = {},
  ): Promise<Response> {
    const [method, pattern = ""] = to.split(" ");
    const path = pattern.replace(/\{(\w+)\}/g, (_, name) => encodeURIComponent(String(params[name]).toWellFormed()));
    const given = Object.entries(query).filter(([, value]) => value !== undefined);
    const search = new URLSearchParams(
      given.map(([name, value]): [string, string] => [
        name,
        value instanceof Date ? value.toISOString() : String(value),
      ]),
    );
    const response = await this.reaching(signal, () =>
      fetch(`${this.#base}${path}${given.length > 0 ? `?${search}` : ""}`, {
        method,
        signal,
        redirect: "manual",
        ...(slow && { timeout: false }),
        body: json === undefined ? body : JSON.stringify(json),
        headers: {
          ...(this.key && { authorization: `Bearer ${this.key}` }),
          ...(json !== undefined && { "content-type": "application/json" }),
          ...headers,
        },
      } as RequestInit),
    );
    if (response.ok) return response;
    const { code, detail } = ((await response.json().catch(() => undefined)) ?? {}) as {
      code?: string;
      detail?: string;
    };
    const noRoute = detail?.startsWith("there is no such route");
    if (code && Object.hasOwn(statusOfCode, code) && !noRoute)
      throw new KnownGoodError(code as ErrorCode, printable(String(detail)));
    throw new KnownGoodError(
      "SERVER_UNAVAILABLE",
      `${this.#base} answered ${response.status}, and not as knowngood would`,
    );
  }

  async reaching<Result>(signal: AbortSignal | undefined, work: () => Promise<Result>): Promise<Result> {
    try {
      return await work();
    } catch (error) {
      if (signal?.aborted) throw interrupted();
      if (error instanceof KnownGoodError) throw error;
      throw new KnownGoodError("SERVER_UNAVAILABLE", `no answer from ${this.#base}: ${messageOf(error)}`, {
        cause: error,
      });
    }
  }
}
