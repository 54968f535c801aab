import { html } from "hono/html";
import { disagree, hasCode } from "../../domain/index.ts";
import type { FileQuery, SearchPage } from "../../search/index.ts";
import { empty, heading, notice, pager, section, thisPage } from "../parts/blocks.ts";
import { hidden, input } from "../parts/forms.ts";
import { fileTable, type ListedFile, packageTable } from "../parts/tables.ts";
import { counted, link, number, sentence, strongest, text } from "../parts/values.ts";
import { type Content, field, type PageRoute, pageWanted, type View, type Visit } from "../visit.ts";

const facetsShown = 40;

/** With a path for each, since a list of hashes alone tells a person little. */
export async function findFiles({ operations, services }: Visit, query: FileQuery): Promise<SearchPage<ListedFile>> {
  const page = await operations.files.search(query);
  const records = await services.catalog.recordsOf(page.items.map(strongest), { withPath: true });
  const items = page.items.map((file, at) => ({
    ...file,
    path: records[at]?.find((record) => record.path && !disagree(record, file))?.path,
  }));
  return { ...page, items };
}

interface Listing<Item> {
  path: string;
  title: string;
  noun: string;
  nameField: [name: string, label: string];
  find(query: { match?: string; category?: string; cursor?: string }, name?: string): Promise<SearchPage<Item>>;
  show(items: Item[]): Content;
}

async function listing<Item>(visit: Visit, { path, title, noun, nameField, find, show }: Listing<Item>): Promise<View> {
  const [match, category, name] = ["match", "category", nameField[0]].map((key) => field(visit, key));
  const filters = html`<form class="inline" action="${path}">${hidden("category", category)}
    ${input("Tags", "match", match, html`placeholder="executable -clean"`)}${input(nameField[1], nameField[0], name)}
    <button class="secondary">Filter</button></form>`;
  const above = category && html`${link("/categories", "Categories")} / ${text(category)}`;
  try {
    const page = await find({ ...pageWanted(visit), match, category }, name);
    const body = html`${heading(counted(page.total ?? 0, noun), { above })}${filters}
      <div class="with-aside"><div>${show(page.items) || empty(`No ${noun} matches.`)}${pager(visit, page)}</div>
      ${section("Narrow by tag", facets(visit, page))}</div>`;
    return { title, section: path, body };
  } catch (error) {
    if (!hasCode(error, "BAD_EXPRESSION")) throw error;
    const body = html`${heading(title, { above })}${filters}${notice(sentence(error.message))}`;
    return { title, section: path, status: 400, body };
  }
}

/** A term outside the groups applies to all of them, so adding one narrows any expression. */
function facets(visit: Visit, { facets: counts = {} }: SearchPage<unknown>): Content {
  const match = field(visit, "match") ?? "";
  const narrowed = (term: string): string => thisPage(visit, { match: `${match} ${term}`.trim(), cursor: null });
  const items = Object.entries(counts)
    .filter(([tag]) => match.includes("(") || !match.split(/\s+/).includes(tag))
    .sort(([, left], [, right]) => right - left)
    .slice(0, facetsShown)
    .map(
      ([tag, count]) => html`<li>${link(narrowed(tag), text(tag))}<span>${number(count)}</span>
        <a href="${narrowed(`-${tag}`)}" aria-label="Without ${tag}" title="Without ${tag}">−</a></li>`,
    );
  return items.length > 0 && html`<ul class="facets">${items}</ul>`;
}

export const findPages: PageRoute[] = [
  {
    ...{ method: "get", path: "/files", role: "read" },
    handle: (visit) =>
      listing(visit, {
        ...{ path: "/files", title: "Files", noun: "file", show: fileTable },
        nameField: ["name", "File name, or its start and *"],
        find: (query, name) => findFiles(visit, { ...query, name }),
      }),
  },
  {
    ...{ method: "get", path: "/packages", role: "read" },
    handle: (visit) =>
      listing(visit, {
        ...{ path: "/packages", title: "Packages", noun: "package", show: packageTable },
        nameField: ["q", "Product or vendor"],
        find: (query, q) => visit.operations.packages.search({ ...query, q }),
      }),
  },
];
