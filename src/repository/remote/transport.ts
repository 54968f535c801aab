import { type ErrorCode, interrupted, KnownGoodError, messageOf, printable, statusOfCode } from "../../domain/index.ts";

export interface Sending {
  query?: object;
  /** Sent as JSON. */
  json?: unknown;
  body?: Blob | ReadableStream | Uint8Array;
  headers?: Record<string, string>;
  signal?: AbortSignal;
  /** The server may be silent for as long as the work takes. */
  slow?: boolean;
}

/** A path with its parameters escaped. */
export function at(parts: TemplateStringsArray, ...values: (string | number)[]): string {
  return String.raw(parts, ...values.map((value) => encodeURIComponent(String(value).toWellFormed())));
}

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

  async send(
    method: string,
    path: string,
    { query = {}, json, body, headers, signal, slow }: Sending = {},
  ): Promise<Response> {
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

  async json<Result>(method: string, path: string, sending?: Sending): Promise<Result> {
    const response = await this.send(method, path, sending);
    return response.status === 204
      ? (undefined as Result)
      : this.reaching(sending?.signal, () => response.json() as Promise<Result>);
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
