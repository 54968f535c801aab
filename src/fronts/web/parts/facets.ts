import { html } from "hono/html";
import type { SearchPage } from "../../../repository/facade/index.ts";
import type { Content } from "../page-call.ts";
import { section } from "./blocks.ts";
import { link, number, text } from "./values.ts";

const facetsShown = 40;

/** A term outside the groups applies to all of them, so adding one narrows any expression. */
export function withFacets(
  main: Content,
  { facets = {} }: Pick<SearchPage<unknown>, "facets">,
  addressOf: (match: string) => string,
  match = "",
): Content {
  const narrowed = (term: string): string => addressOf(`${match} ${term}`.trim());
  const items = Object.entries(facets)
    .filter(([tag]) => match.includes("(") || !match.split(/\s+/).includes(tag))
    .sort(([, left], [, right]) => right - left)
    .slice(0, facetsShown)
    .map(
      ([tag, count]) => html`<li>${link(narrowed(tag), text(tag))}<span>${number(count)}</span>
        <a href="${narrowed(`-${tag}`)}" aria-label="Without ${tag}" title="Without ${tag}">−</a></li>`,
    );
  const list = items.length > 0 && html`<ul class="facets">${items}</ul>`;
  return html`<div class="with-aside"><div>${main}</div>${section("Narrow by tag", list)}</div>`;
}
