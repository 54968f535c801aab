import { html } from "hono/html";
import type { NamedGroup } from "../../catalog/index.ts";
import { KnownGoodError, type Page, quoted } from "../../domain/index.ts";
import { empty, facts, heading, metadataFacts, pager, section, table } from "../parts/blocks.ts";
import { withFacets } from "../parts/facets.ts";
import { memberTable, packageTable } from "../parts/tables.ts";
import { code, counted, link, number, setLink, tagList, text, time, url } from "../parts/values.ts";
import { type Content, type PageRoute, pageWanted, requiredField, type View, type Visit } from "../visit.ts";

function index(visit: Visit, page: Page<NamedGroup>, path: string): Content {
  const items = page.items.map(
    ({ name, displayName }) =>
      html`<li>${link(url(path, { name }), text(displayName ?? name.slice(name.indexOf(":") + 1)))}</li>`,
  );
  return items.length > 0 && html`<ul class="index">${items}</ul>${pager(visit, page)}`;
}

/** A page on a vendor, product or hash set. If that has packages, their tags stand beside `main`. */
async function narrowable(
  visit: Visit,
  scope: { within?: string; set?: string },
  { title, above, main }: Record<"title" | "above" | "main", Content>,
): Promise<Content> {
  const found = await visit.operations.packages.search({ ...scope, limit: 1 });
  if (!found.total) return [heading(title, { above }), main];
  const below = link(url("/packages", scope), `Search its ${counted(found.total, "package")}`);
  return [heading(title, { above, below }), withFacets(main, found, (match) => url("/packages", { ...scope, match }))];
}

async function vendors(visit: Visit): Promise<View> {
  const list = index(visit, await visit.operations.vendors.list(pageWanted(visit)), "/vendor");
  const body = [heading("Vendors"), list || empty("A vendor appears with its first package.")];
  return { title: "Vendors", section: "/vendors", body };
}

async function vendor(visit: Visit): Promise<View> {
  const name = requiredField(visit, "name");
  const list = index(visit, await visit.operations.vendors.families(name, pageWanted(visit)), "/family");
  const parts = { title: text(name), above: link("/vendors", "Vendors"), main: section("Products", list) };
  const body = await narrowable(visit, { within: name }, parts);
  return { title: name, section: "/vendors", body };
}

async function family(visit: Visit): Promise<View> {
  const name = requiredField(visit, "name");
  const page = await visit.operations.packages.list({ ...pageWanted(visit), within: name });
  if (page.items.length === 0) throw new KnownGoodError("NOT_FOUND", `there is no package of ${quoted(name)}`);
  const [maker = "", product = name] = name.split(":");
  const above = html`${link("/vendors", "Vendors")} / ${link(url("/vendor", { name: maker }), text(maker))}`;
  const main = [packageTable(page.items), pager(visit, page)];
  const body = await narrowable(visit, { within: name }, { title: text(product), above, main });
  return { title: name, section: "/vendors", body };
}

async function sets(visit: Visit): Promise<View> {
  const page = await visit.operations.sets.list(pageWanted(visit));
  const rows = table(page.items, [
    ["Hash set", ({ name }) => setLink(name), "main"],
    ["Tags", ({ tags }) => tagList(tags)],
    ["Rows", ({ memberCount }) => number(memberCount), "number labelled"],
    ["Imported", ({ lastProcessed }) => time(lastProcessed), "number"],
  ]);
  const none = empty(html`There is none yet. <code>knowngood import FILE</code> loads one.`);
  return { title: "Hash sets", section: "/sets", body: [heading("Hash sets"), rows || none, pager(visit, page)] };
}

async function set(visit: Visit): Promise<View> {
  const name = requiredField(visit, "name");
  const found = await visit.operations.sets.show(name);
  if (!found) throw new KnownGoodError("NOT_FOUND", `there is no hash set ${quoted(name)}`);
  const page = await visit.operations.sets.files(name, pageWanted(visit));
  const main = [
    facts([
      ["Rows", number(found.memberCount)],
      ["Tags", tagList(found.tags)],
      ["First seen", time(found.firstSeen)],
      ["Imported", time(found.lastProcessed)],
    ]),
    section("Metadata", metadataFacts(found.metadata)),
    section("Files", memberTable(page.items)),
    pager(visit, page),
  ];
  const above = link("/sets", "Hash sets");
  const body = await narrowable(visit, { set: name }, { title: text(found.name), above, main });
  return { title: found.name, section: "/sets", body };
}

async function categories({ operations, request }: Visit): Promise<View> {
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
