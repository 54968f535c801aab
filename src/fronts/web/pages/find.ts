import { html } from "hono/html";
import { hasCode } from "../../../domain/index.ts";
import type { FileQuery, SearchPage } from "../../../repository/facade/index.ts";
import { type Content, field, type PageCall, type PageRoute, pageWanted, type View } from "../page-call.ts";
import { empty, heading, notice, pager, thisPage } from "../parts/blocks.ts";
import { withFacets } from "../parts/facets.ts";
import { hidden, input } from "../parts/forms.ts";
import { fileTable, type ListedFile, packageTable } from "../parts/tables.ts";
import { counted, link, sentence, text } from "../parts/values.ts";

/** With a path for each, since a list of hashes alone tells a person little. */
export async function findFiles({ operations, facade }: PageCall, query: FileQuery): Promise<SearchPage<ListedFile>> {
  const page = await operations.files.search(query);
  const paths = await facade.records.pathsOf(page.items);
  const items = page.items.map((file, at) => ({ ...file, path: paths[at] }));
  return { ...page, items };
}

interface Listing<Item> {
  path: string;
  title: string;
  noun: string;
  nameField: [name: string, label: string];
  /** The fields that narrow it to one category, vendor or the like, each with the page that lists those. */
  scopes: [name: string, path: string, label: string][];
  find(query: { match?: string; cursor?: string }, name?: string): Promise<SearchPage<Item>>;
  show(items: Item[]): Content;
}

async function listing<Item>(
  call: PageCall,
  { path, title, noun, nameField, scopes, find, show }: Listing<Item>,
): Promise<View> {
  const match = field(call, "match");
  const name = field(call, nameField[0]);
  const scope = Object.fromEntries(scopes.map(([key]) => [key, field(call, key)]));
  const filters = html`<form class="inline" action="${path}">${scopes.map(([key]) => hidden(key, scope[key]))}
    ${input("Tags", "match", match, html`placeholder="executable -clean"`)}${input(nameField[1], nameField[0], name)}
    <button class="secondary">Filter</button></form>`;
  const trails = scopes.flatMap(([key, list, label]) =>
    scope[key] ? html`${link(list, label)} / ${text(scope[key])} ` : [],
  );
  const above = trails.length > 0 && html`${trails}`;
  try {
    const page = await find({ ...pageWanted(call), match, ...scope }, name);
    const main = [show(page.items) || empty(`No ${noun} matches.`), pager(call, page)];
    const found = withFacets(main, page, (narrowed) => thisPage(call, { match: narrowed, cursor: null }), match);
    return { title, section: path, body: [heading(counted(page.total ?? 0, noun), { above }), filters, found] };
  } catch (error) {
    if (!hasCode(error, "BAD_EXPRESSION")) throw error;
    const body = html`${heading(title, { above })}${filters}${notice(sentence(error.message))}`;
    return { title, section: path, status: 400, body };
  }
}

const byCategory: Listing<unknown>["scopes"][number] = ["category", "/categories", "Categories"];

export const findPages: PageRoute[] = [
  {
    method: "get",
    path: "/files",
    role: "read",
    handle: (call) =>
      listing(call, {
        path: "/files",
        title: "Files",
        noun: "file",
        show: fileTable,
        nameField: ["name", "File name, or its start and *"],
        scopes: [byCategory],
        find: (query, name) => findFiles(call, { ...query, name }),
      }),
  },
  {
    method: "get",
    path: "/packages",
    role: "read",
    handle: (call) =>
      listing(call, {
        path: "/packages",
        title: "Packages",
        noun: "package",
        show: packageTable,
        nameField: ["q", "Product or vendor"],
        scopes: [byCategory, ["within", "/vendors", "Vendors"], ["set", "/sets", "Hash sets"]],
        find: (query, q) => call.operations.packages.search({ ...query, q }),
      }),
  },
];
