import { html } from "hono/html";
import { KnownGoodError, type Page, quoted } from "../../../domain/index.ts";
import type { NamedGroup } from "../../../repository/facade/index.ts";
import { type Content, type PageCall, type PageRoute, pageWanted, requiredField, type View } from "../page-call.ts";
import { empty, facts, heading, metadataFacts, pager, section, table } from "../parts/blocks.ts";
import { withFacets } from "../parts/facets.ts";
import { memberTable, packageTable } from "../parts/tables.ts";
import { code, counted, link, number, setLink, tagList, text, time, url } from "../parts/values.ts";

function index(call: PageCall, page: Page<NamedGroup>, path: string): Content {
  const items = page.items.map(
    ({ name, displayName }) =>
      html`<li>${link(url(path, { name }), text(displayName ?? name.slice(name.indexOf(":") + 1)))}</li>`,
  );
  return items.length > 0 && html`<ul class="index">${items}</ul>${pager(call, page)}`;
}

/** A page on a vendor, product or hash set. If that has packages, their tags stand beside `main`. */
async function narrowable(
  call: PageCall,
  scope: { within?: string; set?: string },
  { title, above, main }: Record<"title" | "above" | "main", Content>,
): Promise<Content> {
  const found = await call.operations.packages.search({ ...scope, limit: 1 });
  if (!found.total) return [heading(title, { above }), main];
  const below = link(url("/packages", scope), `Search its ${counted(found.total, "package")}`);
  return [heading(title, { above, below }), withFacets(main, found, (match) => url("/packages", { ...scope, match }))];
}

async function vendors(call: PageCall): Promise<View> {
  const list = index(call, await call.operations.vendors.list(pageWanted(call)), "/vendor");
  const body = [heading("Vendors"), list || empty("A vendor appears with its first package.")];
  return { title: "Vendors", section: "/vendors", body };
}

async function vendor(call: PageCall): Promise<View> {
  const name = requiredField(call, "name");
  const list = index(call, await call.operations.vendors.families(name, pageWanted(call)), "/family");
  const parts = { title: text(name), above: link("/vendors", "Vendors"), main: section("Products", list) };
  const body = await narrowable(call, { within: name }, parts);
  return { title: name, section: "/vendors", body };
}

async function family(call: PageCall): Promise<View> {
  const name = requiredField(call, "name");
  const page = await call.operations.packages.list({ ...pageWanted(call), within: name });
  if (page.items.length === 0) throw new KnownGoodError("NOT_FOUND", `there is no package of ${quoted(name)}`);
  const [maker = "", product = name] = name.split(":");
  const above = html`${link("/vendors", "Vendors")} / ${link(url("/vendor", { name: maker }), text(maker))}`;
  const main = [packageTable(page.items), pager(call, page)];
  const body = await narrowable(call, { within: name }, { title: text(product), above, main });
  return { title: name, section: "/vendors", body };
}

async function sets(call: PageCall): Promise<View> {
  const page = await call.operations.sets.list(pageWanted(call));
  const rows = table(page.items, [
    ["Hash set", ({ name }) => setLink(name), "main"],
    ["Tags", ({ tags }) => tagList(tags)],
    ["Rows", ({ memberCount }) => number(memberCount), "number labelled"],
    ["Imported", ({ lastProcessed }) => time(lastProcessed), "number"],
  ]);
  const none = empty(html`There is none yet. <code>knowngood import FILE</code> loads one.`);
  return { title: "Hash sets", section: "/sets", body: [heading("Hash sets"), rows || none, pager(call, page)] };
}

async function set(call: PageCall): Promise<View> {
  const name = requiredField(call, "name");
  const found = await call.operations.sets.show(name);
  if (!found) throw new KnownGoodError("NOT_FOUND", `there is no hash set ${quoted(name)}`);
  const page = await call.operations.sets.files(name, pageWanted(call));
  const main = [
    facts([
      ["Rows", number(found.memberCount)],
      ["Tags", tagList(found.tags)],
      ["First seen", time(found.firstSeen)],
      ["Imported", time(found.lastProcessed)],
    ]),
    section("Metadata", metadataFacts(found.metadata)),
    section("Files", memberTable(page.items)),
    pager(call, page),
  ];
  const above = link("/sets", "Hash sets");
  const body = await narrowable(call, { set: name }, { title: text(found.name), above, main });
  return { title: found.name, section: "/sets", body };
}

async function categories({ operations, request }: PageCall): Promise<View> {
  const listed = await operations.categories.list({ locale: request.headers.get("accept-language") ?? undefined });
  const withCounts = await Promise.all(
    listed.map(async (entry) => {
      const query = { category: entry.name, limit: 1 };
      const [files, packages] = await Promise.all([operations.files.search(query), operations.packages.search(query)]);
      return { ...entry, files: files.total ?? 0, packages: packages.total ?? 0 };
    }),
  );
  const rows = table(withCounts, [
    ["Category", ({ name, displayName }) => link(url("/files", { category: name }), text(displayName)), "main"],
    ["Tag expression", ({ match }) => code(match), "main"],
    ["Files", ({ files }) => number(files), "number labelled"],
    [
      "Packages",
      ({ name, packages }) => link(url("/packages", { category: name }), number(packages)),
      "number labelled",
    ],
  ]);
  const top = heading("Categories", { below: "Each is a tag expression with a name." });
  return { title: "Categories", section: "/categories", body: [top, rows || empty("None is configured.")] };
}

export const browsePages = Object.entries({ vendors, vendor, family, sets, set, categories }).map(
  ([name, handle]): PageRoute => ({ method: "get", path: `/${name}`, role: "read", handle }),
);
