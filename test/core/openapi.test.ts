import { expect, test } from "bun:test";
import { join } from "node:path";
import { z } from "zod";
import { eventually, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { newApi } from "./api.ts";

test("the document lists every route with its parameters, and its references resolve", async () => {
  const { api, request } = await newApi();
  const text = await (await request("/openapi.json")).text();
  const { openapi, paths, components } = JSON.parse(text);
  expect(openapi).toBe("3.1.0");
  for (const { method, path, role } of api.routes) {
    const { parameters = [], security, responses } = paths[path][method];
    const declared = parameters.filter((one) => one.in === "path" && one.required).map(({ name }) => `{${name}}`);
    expect(declared).toEqual(path.match(/\{\w+\}/g) ?? []);
    expect(security).toEqual(role ? [{ key: [] }] : []);
    expect(responses.default.content).toContainKey("application/problem+json");
  }
  const shapes = Object.keys(paths).map((path) => path.replace(/\{\w+\}/g, "{}"));
  expect(shapes).toEqual([...new Set(shapes)]);
  for (const [, name] of text.matchAll(/"\$ref":"#\/components\/schemas\/(\w+)"/g))
    expect(components.schemas).toContainKey(name);
});

// It comes from PyPI; Debian 12 has no validator for OpenAPI 3.1.
test.skipIf(!Bun.which("openapi-spec-validator"))("openapi-spec-validator accepts the document", async () => {
  const document = await (await (await newApi()).request("/openapi.json")).text();
  const path = join(scratchFolder({ "openapi.json": document }), "openapi.json");
  expect(Bun.spawnSync(["openapi-spec-validator", path]).stdout.toString()).toBe(`${path}: OK\n`);
});

test("real responses have the status and exactly the fields that their routes declare", async () => {
  const { api, repo, services, request, keyFor, startServing } = await newApi();
  const key = await keyFor("admin");
  const [hash, name, other] = [sha256("a"), "acme:editor:1", "acme:editor:2"];
  await repo.add(scratchFolder({ a: "a", b: "b" }), { package: name, metadata: { built: new Date() } });
  await repo.add(scratchFolder({ renamed: "a", b: "c" }), { package: other });
  await repo.import(join(scratchFolder({ list: `${hash}  a\n` }), "list"), { name });
  await startServing();
  await eventually(() => services.readiness().ready);
  const { id } = await repo.keys.create({ role: "read" });
  const bodies = {
    "post /v1/verdicts": { hashes: [hash, "x"] },
    "post /v1/lookups": { queries: [hash, "x", { sha256: hash, name: "z" }] },
    "post /v1/files/{hash}/tags": { add: ["x"] },
    "post /v1/packages/{name}/tags": { add: ["x"] },
    "patch /v1/files/{hash}/metadata": { a: [1, 2] },
    "patch /v1/packages/{name}/metadata": { a: true },
    "post /v1/content/missing": { sha256: [hash, sha256("z")] },
    "post /v1/keys": { role: "read", label: "l", rateLimit: 5 },
    "delete /v1/keys/{id}": undefined,
    "delete /v1/packages/{name}": undefined,
  };
  const reads = /^\/(healthz|readyz|v1\/(verdicts|files|packages|vendors|families|sets|stats|keys|audit)(?!.*content))/;
  const gets = api.routes.filter(({ method, path }) => method === "get" && reads.test(path));
  const writes = Object.keys(bodies).map((line) => api.routes.find(({ method, path }) => `${method} ${path}` === line));
  for (const { method, path, gives, status = 200 } of [...gets, ...writes]) {
    const named = path.includes("vendors") ? "acme" : path.startsWith("/v1/families") ? "acme:editor" : name;
    const url = path.replace(/\{(\w+)\}/g, (_, parameter) => ({ hash, name: named, other, id })[parameter]);
    const response = await request(url, { key, method: method.toUpperCase(), json: bodies[`${method} ${path}`] });
    const body = await response.json();
    // Parsing drops the fields that a schema does not name.
    const { data, error } = (gives instanceof z.ZodType ? gives : gives["application/json"]).safeParse(body);
    expect({ url, status: response.status, body, error }).toEqual({ url, status, body: data });
  }
  expect(gets.length).toBeGreaterThan(15);
});
