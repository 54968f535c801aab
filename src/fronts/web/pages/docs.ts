import { html } from "hono/html";
import { roles } from "../../../domain/index.ts";
import type { Content, Markup, PageCall, PageRoute, View } from "../page-call.ts";
import { facts, heading, section } from "../parts/blocks.ts";
import { outline, type Schema } from "../parts/schema.ts";
import { code, link } from "../parts/values.ts";

type Bodies = { content?: Record<string, { schema?: Schema }> };

interface Operation {
  summary?: string;
  "x-role"?: string;
  parameters?: { name: string; in: string; required?: boolean; schema?: Schema }[];
  requestBody?: Bodies;
  responses: Record<string, Bodies>;
}

interface OpenApi {
  paths: Record<string, Record<string, Operation>>;
  components?: { schemas?: Record<string, Schema> };
}

function groupOf(path: string): string {
  const [, first, second = ""] = path.split("/");
  if (first === "v1") return second;
  if (first === "rs") return "GRID";
  return /^\/(healthz|readyz|metrics|openapi\.json)$/.test(path) ? "operations" : "hashlookup";
}

/** Words that hold a backtick are code, as in Markdown. */
const withCode = (summary = ""): Content => summary.split("`").map((part, at) => (at % 2 ? code(part) : part));

function shape(schema: Schema, names: ReadonlySet<string>): Markup {
  const words = outline(schema).split(/(\w+)/);
  return html`<pre><code>${words.map((word) => (names.has(word) ? link(`#schema-${word}`, word) : word))}</code></pre>`;
}

function entry(method: string, path: string, operation: Operation, names: ReadonlySet<string>): Markup {
  const bodies = ({ content = {} }: Bodies = {}): Content =>
    Object.keys(content).length > 0 &&
    Object.entries(content).map(
      ([type, { schema = {} }]) => html`<div class="quiet">${type}</div>${shape(schema, names)}`,
    );
  const query = (operation.parameters ?? []).filter((parameter) => parameter.in === "query");
  const queryShape = {
    type: "object",
    properties: Object.fromEntries(query.map(({ name, schema = {} }) => [name, schema])),
    required: query.filter(({ required }) => required).map(({ name }) => name),
  };
  const role = operation["x-role"] ?? "none";
  return html`<details class="operation"><summary>
      <code><b>${method.toUpperCase()}</b> ${path}</code><span>${withCode(operation.summary)}</span>
      <span class="quiet">${role === "none" ? "open" : role}</span></summary>
    ${facts([
      ["Query", query.length > 0 && shape(queryShape, names)],
      ["Body", bodies(operation.requestBody)],
      ...Object.entries(operation.responses).map(([status, response]): [string, Content] => [
        status === "default" ? "On error" : `Answers ${status}`,
        bodies(response),
      ]),
    ])}</details>`;
}

async function reference({ openApi }: PageCall): Promise<View> {
  const { paths, components } = (await openApi()) as OpenApi;
  const schemas = Object.entries(components?.schemas ?? {});
  const names = new Set(schemas.map(([name]) => name));
  const groups = [...Map.groupBy(Object.entries(paths), ([path]) => groupOf(path))];
  const sections = groups.map(([group, members]) => {
    const entries = members.flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, operation]) => entry(method, path, operation, names)),
    );
    return html`<div id="${group}">${section(group, entries)}</div>`;
  });
  const below = html`Built from ${link("/openapi.json", "/openapi.json")}. Send a key as <code>Authorization: Bearer KEY</code>.
    Each role includes those before it: ${roles.join(", ")}. Lists page by <code>cursor</code> and <code>limit</code>.`;
  const body = html`${heading("API reference", { below })}
    <nav class="tabs" aria-label="Groups of routes">${groups.map(([group]) => link(`#${group}`, group))}</nav>${sections}
    ${section("Schemas", facts(schemas.map(([name, schema]) => [html`<span id="schema-${name}">${name}</span>`, shape(schema, names)])))}`;
  return { title: "API reference", body };
}

export const referencePage: PageRoute = { method: "get", path: "/docs", role: null, handle: reference };
