import { html } from "hono/html";
import { version } from "../../../../package.json";
import { printable, type Role } from "../../../domain/index.ts";
import { assetUrl } from "../assets.ts";
import { type Markup, may, type View, type Viewer } from "../page-call.ts";
import { form } from "./forms.ts";
import { text } from "./values.ts";

const headers = {
  "content-type": "text/html; charset=utf-8",
  "content-security-policy": [
    "default-src 'none'",
    ...["script-src", "style-src", "img-src", "connect-src", "worker-src", "form-action"].map(
      (kind) => `${kind} 'self'`,
    ),
    "base-uri 'none'",
    "frame-ancestors 'none'",
  ].join("; "),
  "x-content-type-options": "nosniff",
  "referrer-policy": "same-origin",
  "cross-origin-opener-policy": "same-origin",
};

const sections: [path: string, label: string, role: Role][] = [
  ["/", "Overview", "read"],
  ["/check", "Check", "lookup"],
  ["/files", "Files", "read"],
  ["/packages", "Packages", "read"],
  ["/vendors", "Vendors", "read"],
  ["/sets", "Hash sets", "read"],
  ["/categories", "Categories", "read"],
  ["/jobs", "Jobs", "read"],
  ["/audit", "Audit", "admin"],
];

export async function render(view: View, viewer: Viewer): Promise<Response> {
  const links = sections
    .filter(([, , role]) => may(viewer, role))
    .map(([path, label]) => html`<a href="${path}" ${path === view.section && html`aria-current="true"`}>${label}</a>`);
  const page = await html`<!doctype html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <meta name="color-scheme" content="light dark">
  <meta name="csrf-token" content="${viewer.csrfToken}">
  <title>${printable(view.title)} · knowngood</title>
  <link rel="icon" href="${assetUrl("icon.svg")}">
  <link rel="stylesheet" href="${assetUrl("style.css")}">
  <script type="module" src="${assetUrl("page.browser.js")}"></script>
  ${view.script && html`<script type="module" src="${assetUrl(view.script)}"></script>`}
</head>
<body>
  <a class="skip" href="#main">Skip to the content</a>
  <header class="masthead">
    <a class="brand" href="/">known<b>good</b></a>
    ${may(viewer, "lookup") && searchBox(viewer, view.query)}
    <div class="account">${account(viewer)}</div>
    ${links.length > 0 && html`<nav aria-label="Sections">${links}</nav>`}
  </header>
  <main id="main">${view.body}</main>
  <footer><span>knowngood ${version}</span><a href="/docs">API reference</a><span>Times are UTC</span></footer>
  <p id="announcer" class="unseen" role="status"></p>
</body>
</html>`;
  return new Response(page.toString(), { status: view.status, headers });
}

/** A textarea, because an input would join the lines of a pasted list. */
function searchBox(viewer: Viewer, query = ""): Markup {
  const hint = may(viewer, "read") ? "Hashes, tags or a product name" : "A hash, or a list of hashes";
  const controls = html`
    <textarea id="query" name="q" rows="1" aria-label="${hint}" placeholder="${hint}" required
      spellcheck="false" autocapitalize="off" autocomplete="off">${query}</textarea>
    <button>Look up</button>`;
  return html`<search>${form(viewer, "/search", controls)}</search>`;
}

function account(viewer: Viewer): Markup {
  if (!viewer.name) return html`<a href="/sign-in">Sign in</a>`;
  return html`<span>${text(viewer.name.replace(/^user /, ""))} <span class="quiet">${viewer.role}</span></span>
    ${form(viewer, "/sign-out", html`<button class="plain">Sign out</button>`)}`;
}
