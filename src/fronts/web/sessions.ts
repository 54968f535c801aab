import { createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import { parse, serialize } from "hono/utils/cookie";
import { lazily, messageOf, type Role } from "../../domain/index.ts";
import type { Facade } from "../../repository/facade/index.ts";

export const sessionSeconds = 12 * 3600;

/** `version` is the time of the user's last change, so that a new password or role ends the session. */
export type Login = { key: string } | { user: string; version: string };

/** A browser that has not signed in has one too, without a login, for its CSRF token. */
export interface BrowserSession {
  id: string;
  expires: number;
  login?: Login;
}

export interface Identity {
  name: string;
  role: Role;
  rateLimit?: number;
}

/** Sessions are cookies, signed with a key from the catalog, so every node honours those of every other. */
export class Sessions {
  readonly #key: () => Promise<string>;
  /** Sign-outs that the catalog could not take, with when each session expires. */
  readonly #ended = new Map<string, number>();

  constructor(private readonly facade: Facade) {
    this.#key = lazily(() => facade.sessions.signingKey());
  }

  /** Gives the session and the Set-Cookie header that holds it. */
  async start(request: Request, login?: Login): Promise<{ session: BrowserSession; cookie: string }> {
    const session = { id: randomBytes(16).toHex(), expires: Date.now() + sessionSeconds * 1000, login };
    const claim = Buffer.from(JSON.stringify(session)).toString("base64url");
    return { session, cookie: this.#cookie(request, `${claim}.${await this.#sign("session", claim)}`, sessionSeconds) };
  }

  /** Undefined if the request has none, or one that is forged or has expired. */
  async of(request: Request): Promise<BrowserSession | undefined> {
    const name = this.#cookieName(request);
    const [claim, signature = ""] = parse(request.headers.get("cookie") ?? "", name)[name]?.split(".") ?? [];
    if (!claim || !isSameSecret(signature, await this.#sign("session", claim))) return undefined;
    const session: BrowserSession = JSON.parse(Buffer.from(claim, "base64url").toString());
    return session.expires > Date.now() ? session : undefined;
  }

  /** Asks the catalog each time, so the role is never older than the request. Undefined once the login has ended. */
  async identify({ id, login }: BrowserSession): Promise<Identity | undefined> {
    if (!login || this.#ended.has(id) || (await this.facade.sessions.sessionEnded(id))) return undefined;
    if ("key" in login) {
      const key = (await this.facade.keys.list()).find((listed) => listed.id === login.key && !listed.revokedAt);
      return key && { name: `key ${key.id}`, role: key.role, rateLimit: key.rateLimit };
    }
    const user = await (await this.facade.users()).named(login.user);
    return user?.updatedAt === login.version ? { name: `user ${user.name}`, role: user.role } : undefined;
  }

  /** Gives the Set-Cookie header that deletes the cookie. */
  async end(request: Request): Promise<string> {
    const session = await this.of(request);
    try {
      if (session?.login) await this.facade.sessions.endSession(session.id, session.expires);
    } catch (error) {
      // A read-only node, or one that has lost its primary, must still let people sign out.
      this.facade.log("warn", "a sign-out holds only on this node", { cause: messageOf(error) });
      for (const [id, expires] of this.#ended) if (expires < Date.now()) this.#ended.delete(id);
      if (session) this.#ended.set(session.id, session.expires);
    }
    return this.#cookie(request, "", 0);
  }

  csrfToken({ id }: BrowserSession): Promise<string> {
    return this.#sign("csrf", id);
  }

  async #sign(purpose: string, text: string): Promise<string> {
    return createHmac("sha256", Buffer.from(await this.#key(), "hex"))
      .update(`${purpose} ${text}`)
      .digest("base64url");
  }

  #isSecure(request: Request): boolean {
    const { publicUrl } = this.facade.config;
    // Behind a proxy that ends TLS, the request itself is plain.
    return request.url.startsWith("https:") || (publicUrl?.startsWith("https:") ?? false);
  }

  /** Browsers keep a sibling host from setting a cookie with this prefix. */
  #cookieName(request: Request): string {
    return this.#isSecure(request) ? "__Host-knowngood" : "knowngood";
  }

  // Lax, so that a link from a ticket or a chat opens signed in. No GET changes anything.
  #cookie(request: Request, value: string, maxAge: number): string {
    const secure = this.#isSecure(request);
    return serialize(this.#cookieName(request), value, { path: "/", httpOnly: true, sameSite: "Lax", secure, maxAge });
  }
}

export function isSameSecret(given: string, expected: string): boolean {
  const left = Buffer.from(given);
  const right = Buffer.from(expected);
  return left.length === right.length && timingSafeEqual(left, right);
}
