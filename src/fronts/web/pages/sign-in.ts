import { html } from "hono/html";
import { hasCode, statusOfCode } from "../../../domain/index.ts";
import { TooManyRequests } from "../../../repository/facade/index.ts";
import { field, type PageCall, type PageRoute, redirect, type View, type Viewer } from "../page-call.ts";
import { heading, section } from "../parts/blocks.ts";
import { form, hidden, input } from "../parts/forms.ts";
import { render } from "../parts/layout.ts";
import { sentence } from "../parts/values.ts";
import type { Login } from "../sessions.ts";

export function signInView(viewer: Viewer, state: { message?: string; next?: string; name?: string } = {}): View {
  const asUser = html`${hidden("next", state.next)}
    ${input("User name", "name", state.name, html`required autocomplete="username"`)}
    ${input("Password", "password", "", html`required type="password" autocomplete="current-password"`)}
    <button>Sign in</button>`;
  const withKey = html`${hidden("next", state.next)}
    ${input("API key", "key", "", html`required type="password" autocomplete="off"`)}
    <button class="secondary">Sign in with the key</button>`;
  return {
    title: "Sign in",
    body: html`<div class="narrow">${heading("Sign in")}
      ${state.message && html`<p class="notice" role="alert">${sentence(state.message)}</p>`}
      ${section("As a user", form(viewer, "/sign-in", asUser, "stacked"))}
      ${section("With a key", form(viewer, "/sign-in", withKey, "stacked"))}
      <p class="hint">Whoever runs this server gives out logins, with <code>knowngood users add</code> or
        <code>knowngood keys create</code>.</p></div>`,
  };
}

async function loginOf(call: PageCall): Promise<Login> {
  const { facade, address } = call;
  const users = await facade.users();
  const key = field(call, "key")?.trim();
  if (key === undefined) {
    const user = await users.withPassword(field(call, "name")?.trim() ?? "", field(call, "password") ?? "", address);
    return { user: user.name, version: user.updatedAt };
  }
  // A guess at a key names nobody, so its address stands in for the name.
  return users.throttled(`key from ${address}`, address, async () => {
    const caller = await facade.keys.callerWith(`Bearer ${key.replace(/\s/g, "?")}`);
    return caller.key && { key: caller.key.id };
  });
}

/** Only a path on this site, however the link to the sign-in page was spelled. */
function localPath(wanted = "/"): string {
  const base = "http://here.invalid";
  const target = URL.parse(wanted, base);
  return target?.origin === base && /^\/(?!\/)/.test(target.pathname) ? target.pathname + target.search : "/";
}

async function signIn(call: PageCall): Promise<Response> {
  const { request, sessions, viewer } = call;
  const next = field(call, "next");
  try {
    const { cookie } = await sessions.start(request, await loginOf(call));
    await sessions.end(request);
    return redirect(localPath(next), { "set-cookie": cookie });
  } catch (error) {
    if (!hasCode(error, "UNAUTHENTICATED", "RATE_LIMITED")) throw error;
    const view = signInView(viewer, { message: error.message, next, name: field(call, "name") });
    const response = await render({ ...view, status: statusOfCode[error.code] }, viewer);
    if (error instanceof TooManyRequests) response.headers.set("retry-after", String(error.retryAfterSeconds));
    return response;
  }
}

export const signInPages: PageRoute[] = [
  {
    method: "get",
    path: "/sign-in",
    role: null,
    handle: (call) => signInView(call.viewer, { next: field(call, "next") }),
  },
  { method: "post", path: "/sign-in", role: null, handle: signIn },
  {
    method: "post",
    path: "/sign-out",
    role: null,
    handle: async ({ sessions, request }) => redirect("/", { "set-cookie": await sessions.end(request) }),
  },
];
