import { hasCode, KnownGoodError } from "../../domain/index.ts";
import { RateLimit } from "../../repository/facade/index.ts";
import { parseJson, readBody } from "../http/body.ts";
import { actorOf } from "../http/caller.ts";
import { type Gate, isCrossSite, type Listener } from "../http/gate.ts";
import { may, type PageCall, type PageRoute, type Site, type Viewer } from "./page-call.ts";
import { isSameSecret } from "./sessions.ts";

/** Decides who is looking at a page, and whether they may. */
export class PageGate {
  readonly #rates = new RateLimit();

  constructor(
    private readonly gate: Gate,
    private readonly site: Site,
  ) {}

  /** `cookie` is set for a browser that came without a session. */
  async recognise(request: Request, listener?: Listener): Promise<{ viewer: Viewer; cookie?: string }> {
    const { sessions, facade } = this.site;
    const held = await sessions.of(request);
    const { session, cookie } = held ? { session: held, cookie: undefined } : await sessions.start(request);
    const [identity, csrfToken] = await Promise.all([sessions.identify(session), sessions.csrfToken(session)]);
    if (!identity) return { viewer: { ...(await this.#asTheApiSees(request, listener)), csrfToken }, cookie };
    const perSecond = identity.rateLimit ?? facade.config.rateLimit;
    if (perSecond) this.#rates.spend(identity.name, perSecond);
    return { viewer: { name: identity.name, role: identity.role, csrfToken } };
  }

  /** Throws unless the viewer has the role and, for a POST, the CSRF token. Gives what the request holds. */
  async admit(route: PageRoute, request: Request, viewer: Viewer): Promise<Pick<PageCall, "fields" | "json">> {
    if (route.role && !may(viewer, route.role)) {
      throw viewer.name
        ? new KnownGoodError("FORBIDDEN", `this needs the ${route.role} role, and ${viewer.name} has ${viewer.role}`)
        : new KnownGoodError("UNAUTHENTICATED", `this needs a login with the ${route.role} role`);
    }
    if (route.needsLogin && !viewer.name) throw new KnownGoodError("UNAUTHENTICATED", "stored bytes need a login");
    if (route.method === "get") return { fields: new URL(request.url).searchParams, json: undefined };

    const { publicUrl } = this.site.facade.config;
    if (isCrossSite(request) && !(publicUrl && request.headers.get("origin") === new URL(publicUrl).origin))
      throw new KnownGoodError("FORBIDDEN", "a page of another site may not post here");
    const body = await readBody(request);
    const fields = new URLSearchParams(isFromScript(request) ? "" : new TextDecoder().decode(body));
    if (!isSameSecret(request.headers.get("x-csrf-token") ?? fields.get("csrf") ?? "", viewer.csrfToken))
      throw new KnownGoodError("FORBIDDEN", "this form has expired, or cookies are off; load the page again");
    return { fields, json: isFromScript(request) ? parseJson(body) : undefined };
  }

  async #asTheApiSees(request: Request, listener?: Listener): Promise<Omit<Viewer, "csrfToken">> {
    try {
      const caller = await this.gate.admit(request, listener, "lookup");
      return { role: caller.role, name: caller.key && actorOf(caller).name };
    } catch (error) {
      if (hasCode(error, "UNAUTHENTICATED")) return { role: "none" };
      throw error;
    }
  }
}

export function isFromScript(request: Request): boolean {
  return request.headers.get("content-type") === "application/json";
}
