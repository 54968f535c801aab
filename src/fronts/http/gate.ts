import { includesRole, isLoopback, KnownGoodError, quoted, type Role } from "../../domain/index.ts";
import { type Caller, RateLimit, type ReadFacade } from "../../repository/facade/index.ts";

/** The part of Bun's server that matters here. Other runtimes have none. */
export interface Listener {
  hostname?: string;
  address?: { address: string } | string;
  requestIP?(request: Request): { address: string } | null;
  timeout?(request: Request, seconds: number): void;
}

export interface GateSettings {
  anonymousRole?: Role | "none";
  /** Names that may reach a server on loopback, as through a proxy on the same machine. */
  allowedHosts: readonly string[];
  publicUrl?: string;
  /** Requests a second for each key without a limit of its own, and for all callers without a key together. */
  rateLimit?: number;
}

type Binding = "loopback" | "everywhere-by-default" | "network";

/** Decides who a request comes from, and whether it may come at all. */
export class Gate {
  readonly #hosts: Set<string>;
  readonly #rates = new RateLimit();
  #listener: Listener | undefined;
  #binding: Binding = "network";
  #acceptedPrefix = "\0";

  constructor(
    private readonly keys: ReadFacade["keys"],
    private readonly settings: GateSettings,
  ) {
    const names = [...settings.allowedHosts, ...(settings.publicUrl ? [new URL(settings.publicUrl).hostname] : [])];
    this.#hosts = new Set(names.map((name) => name.toLowerCase().replace(/:\d+$/, "")));
  }

  /** A web page can point its own name at 127.0.0.1, and so read a server that trusts this machine. */
  refuseForeignHost(request: Request, listener: Listener | undefined): void {
    if (this.#bindingOf(listener) === "loopback" && !this.#hasLocalHost(request)) {
      const host = quoted(request.headers.get("host") ?? "");
      throw new KnownGoodError(
        "FOREIGN_HOST",
        `this server is on loopback and does not answer as ${host}; see allowed_hosts`,
      );
    }
  }

  /** Throws unless the caller has the role. No promise on the common paths, to keep a request within one turn. */
  admit(request: Request, listener: Listener | undefined, role: Role): Caller | Promise<Caller> {
    const authorization = request.headers.get("authorization");
    if (authorization === null) return this.#admitAnonymous(request, listener, role);
    const caller = this.keys.callerWith(authorization);
    return caller instanceof Promise
      ? caller.then((found) => this.#limited(entitled(found, role)))
      : this.#limited(entitled(caller, role));
  }

  #admitAnonymous(request: Request, listener: Listener | undefined, needed: Role): Caller {
    const role = this.settings.anonymousRole ?? (this.#isFromThisMachine(request, listener) ? "read" : "none");
    if (!includesRole(role, needed)) {
      throw new KnownGoodError(
        "UNAUTHENTICATED",
        `this needs a key with the ${needed} role, sent as "Authorization: Bearer KEY"`,
      );
    }
    // Any web page can make a browser post here, and no key stands in its way.
    if (includesRole(needed, "submit") && isCrossSite(request))
      throw new KnownGoodError("FORBIDDEN", "a page of another site may not write here");
    return this.#limited({ role });
  }

  #limited(caller: Caller): Caller {
    const perSecond = caller.key?.rateLimit ?? this.settings.rateLimit;
    if (perSecond) this.#rates.spend(caller.key?.id ?? "", perSecond);
    return caller;
  }

  #isFromThisMachine(request: Request, listener: Listener | undefined): boolean {
    // What came over a network has a Host header. A request that was built in this process has none.
    if (!listener?.requestIP) return !request.headers.has("host") && request.url.startsWith("http");
    const binding = this.#bindingOf(listener);
    if (binding !== "everywhere-by-default") return binding === "loopback";
    return isLoopback(listener.requestIP(request)?.address ?? "") && this.#hasLocalHost(request);
  }

  /** Bun calls a server with no hostname "localhost", though it listens on every interface. */
  #bindingOf(listener: Listener | undefined): Binding {
    if (listener === this.#listener) return this.#binding;
    const { hostname = "", address } = listener ?? {};
    const bound = typeof address === "object" ? address.address : hostname;
    this.#listener = listener;
    this.#binding = isLoopback(bound) ? "loopback" : isLoopback(hostname) ? "everywhere-by-default" : "network";
    return this.#binding;
  }

  #hasLocalHost({ url }: Request): boolean {
    if (url.startsWith(this.#acceptedPrefix)) return true;
    const [prefix, host = ""] = /^https?:\/\/(\[[^\]]*\]|[^/:]*)(?::\d+)?\//.exec(url) ?? [];
    if (!prefix || !(isLoopback(host) || this.#hosts.has(host.toLowerCase()))) return false;
    this.#acceptedPrefix = prefix;
    return true;
  }
}

function entitled(caller: Caller, needed: Role): Caller {
  if (includesRole(caller.role, needed)) return caller;
  throw new KnownGoodError("FORBIDDEN", `this needs the ${needed} role, and the key has ${caller.role}`);
}

export function isCrossSite(request: Request): boolean {
  const site = request.headers.get("sec-fetch-site");
  if (site) return site !== "same-origin" && site !== "none";
  const origin = request.headers.get("origin");
  return origin !== null && URL.parse(origin)?.host !== new URL(request.url).host;
}
