import { html } from "hono/html";
import type { Content, Markup, Viewer } from "../page-call.ts";

/** Every form that posts is made here, so none lacks its CSRF token. */
export function form({ csrfToken }: Viewer, action: string, controls: Content, style = ""): Markup {
  return html`<form method="post" action="${action}" class="${style}">${hidden("csrf", csrfToken)}${controls}</form>`;
}

export function hidden(name: string, value: string | undefined): Content {
  return value !== undefined && html`<input type="hidden" name="${name}" value="${value}">`;
}

export function input(label: string, name: string, value = "", attributes: Content = false): Markup {
  return html`<label class="field"><span>${label}</span>
    <input name="${name}" value="${value}" spellcheck="false" autocapitalize="off" ${attributes}></label>`;
}
