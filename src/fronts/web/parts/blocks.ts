import { html } from "hono/html";
import type { Metadata, Page } from "../../../domain/index.ts";
import type { Content, Markup, PageCall } from "../page-call.ts";
import { metadataValue, text, url } from "./values.ts";

export function heading(title: Content, { above, below }: { above?: Content; below?: Content } = {}): Markup {
  return html`<header class="heading">${above && html`<p class="eyebrow">${above}</p>`}<h1>${title}</h1>
    ${below && html`<p class="lead">${below}</p>`}</header>`;
}

export function section(title: string, body: Content, aside?: Content): Content {
  return body && html`<section><header><h2>${title}</h2>${aside && html`<p>${aside}</p>`}</header>${body}</section>`;
}

export const notice = (message: Content): Markup => html`<div class="notice">${message}</div>`;
export const empty = (message: Content): Markup => html`<p class="empty">${message}</p>`;

/** On a phone a row wraps: a `main` cell takes a line of its own, and a `labelled` one shows its heading. */
export type Column<Row> = [heading: string, cell: (row: Row) => Content, style?: string];

/** Nothing for no rows, so that `|| empty(...)` can follow. */
export function table<Row>(rows: readonly Row[], columns: Column<Row>[]): Content {
  const cells = (row: Row) =>
    columns.map(([name, cell, style]) => html`<td class="${style}" data-label="${name}">${cell(row)}</td>`);
  return (
    rows.length > 0 &&
    html`<table>
      <thead><tr>${columns.map(([name, , style]) => html`<th scope="col" class="${style}">${name}</th>`)}</tr></thead>
      <tbody>${rows.map((row) => html`<tr>${cells(row)}</tr>`)}</tbody></table>`
  );
}

/** Leaves out those without a value. */
export function facts(entries: [name: Content, value: Content][]): Content {
  const given = entries.filter(([, value]) => value || value === 0);
  return (
    given.length > 0 &&
    html`<dl class="facts">${given.map(([name, value]) => html`<dt>${name}</dt><dd>${value}</dd>`)}</dl>`
  );
}

export function metadataFacts(metadata: Metadata): Content {
  return facts(Object.entries(metadata).map(([name, value]) => [text(name), metadataValue(value)]));
}

/** The page that is being visited, with some of its query changed. */
export function thisPage({ request, fields }: PageCall, changes: Record<string, string | undefined | null>): string {
  return url(new URL(request.url).pathname, { ...Object.fromEntries(fields), ...changes });
}

export function pager(call: PageCall, { next }: Pick<Page<unknown>, "next">, name = "cursor"): Content {
  const first = call.fields.has(name) && html`<a href="${thisPage(call, { [name]: null })}">First page</a>`;
  const following = next && html`<a rel="next" href="${thisPage(call, { [name]: next })}">Next page</a>`;
  return (first || following) && html`<p class="pager">${first}${following}</p>`;
}
