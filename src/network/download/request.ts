import { KnownGoodError } from "../../domain/index.ts";
import { FetchFailure, prefixed } from "./failure.ts";
import type { HostGuard } from "./guard.ts";
import { locationOf } from "./headers.ts";
import type { Transport } from "./types.ts";
import { basicAuthorization, parseHttpUrl, withoutCredentials } from "./url.ts";
import { type Patience, watched } from "./watchdog.ts";

const maxRedirects = 10;
const redirectStatuses = [301, 302, 303, 307, 308];

export interface Route extends Patience {
  transport: Transport;
  guard?: HostGuard;
  /** Whether https may redirect to http, which is harmless only when a digest will check the bytes. */
  mayLeaveTls: boolean;
  authorization?: string;
  body?: string;
}

/** A response whose body is still unread. Disposing of it drops the connection, unless the body was read through. */
export interface Answer extends Disposable {
  url: URL;
  response: Response;
}

/** The first answer that is not a redirect. Every hop passes the guard. */
export async function request(start: URL, headers: Record<string, string>, route: Route): Promise<Answer> {
  const authorization = route.authorization ?? basicAuthorization(start);
  let url = new URL(withoutCredentials(start.href));
  for (let redirects = 0; ; redirects++) {
    try {
      const credentials = authorization && url.origin === start.origin ? { authorization } : undefined;
      const answer = await requestOnce(url, { ...headers, ...credentials }, route);
      if (route.body !== undefined || !redirectStatuses.includes(answer.response.status)) return answer;
      answer[Symbol.dispose]();
      if (redirects === maxRedirects) throw new FetchFailure(`more than ${maxRedirects} redirects`);
      url = redirectTarget(answer, route);
    } catch (error) {
      throw url.origin === start.origin ? error : prefixed(`after a redirect to ${url.host}, `, error);
    }
  }
}

function redirectTarget({ url, response }: Answer, route: Route): URL {
  const location = locationOf(response.headers);
  if (!location) throw new FetchFailure(`the server answered ${response.status} without a Location`);
  const next = new URL(withoutCredentials(parseHttpUrl(location, url).href));
  if (url.protocol === "https:" && next.protocol === "http:" && !route.mayLeaveTls) {
    throw new KnownGoodError("FETCH_REFUSED", `https redirects to ${next.origin}, and no digest would check the bytes`);
  }
  return next;
}

async function requestOnce(url: URL, headers: Record<string, string>, route: Route): Promise<Answer> {
  const { guard, transport, body } = route;
  const addresses = guard ? await watched(() => guard.checkedAddresses(url), route) : [undefined];
  let failure: unknown = new FetchFailure(`${url.hostname} has no address`, { transient: true });
  for (const address of addresses) {
    const connection = new AbortController();
    try {
      const response = await watched(
        () => transport({ url, address, headers, body, signal: connection.signal }),
        route,
      );
      return { url, response, [Symbol.dispose]: () => connection.abort() };
    } catch (error) {
      connection.abort();
      if (!(error instanceof FetchFailure && error.details.transient)) throw error;
      failure = error;
    }
  }
  throw failure;
}
