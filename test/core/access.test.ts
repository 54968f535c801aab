import { describe, expect, test } from "bun:test";
import { includesRole, roles } from "../../src/domain/index.ts";
import { eventually, sha256 } from "../support/product.ts";
import { listenerAt, newApi, outcome } from "./api.ts";

const verdict = `/v1/verdicts/${sha256("a")}`;
const network = listenerAt("192.0.2.1", "192.0.2.2");
const nameOf = ({ method, path }) => `${method.toUpperCase()} ${path}`;

describe("roles", () => {
  test("no route serves a caller below its role, and none refuses the role itself", async () => {
    const { api, request, keyFor } = await newApi();
    const callers = [
      ["none", { listener: network }],
      ["read", {}],
      ["none", { key: `kg_00000000_${"0".repeat(64)}` }],
    ];
    for (const role of roles) callers.push([role, { key: await keyFor(role), listener: network }]);
    const wrong = [];
    for (const route of api.routes.filter(({ role }) => role)) {
      for (const method of route.method === "get" ? ["GET", "HEAD"] : [route.method.toUpperCase()]) {
        for (const [held, init] of callers) {
          const { status } = await request(route.path.replace(/\{\w+\}/g, "x"), { method, ...init });
          const refusal = init.key && held !== "none" ? 403 : 401;
          const isRight = includesRole(held, route.role)
            ? !init.key || ![401, 403].includes(status)
            : status === refusal;
          if (!isRight) wrong.push(`${method} ${route.path} as ${held}: ${status}`);
        }
      }
    }
    expect(wrong).toEqual([]);
  });

  test("no route is registered outside the table", async () => {
    const { api } = await newApi();
    const plain = (path) =>
      path
        .replace(/^\/\//, "/")
        .replace(/(?<=.)\/$/, "")
        .replace(/:(\w+)/g, "{$1}");
    const registered = [...api.front.routes, ...api.app.routes].map(({ method, path }) => `${method} ${plain(path)}`);
    expect([...new Set(registered)].sort()).toEqual(api.routes.map(nameOf).sort());
  });

  test("the table gives each kind of route the role that the interface names", async () => {
    const { api } = await newApi();
    const rolesOf = (pattern) => [
      ...new Set(api.routes.filter((route) => pattern.test(nameOf(route))).map(({ role }) => role)),
    ];
    expect(
      api.routes
        .filter(({ role }) => !role)
        .map(nameOf)
        .sort(),
    ).toEqual(["GET /healthz", "GET /openapi.json", "GET /readyz", "PUT /v1/uploads/{token}"]);
    expect(rolesOf(/ \/(v1\/verdicts|rs\/level-0\/files\/isKnownGood)/)).toEqual(["lookup"]);
    expect(rolesOf(/^GET \/v1\/(files|packages|vendors|categories)/)).toEqual(["read"]);
    expect(rolesOf(/^POST \/v1\/jobs(\/\{id\}\/(sources|start))?$/)).toEqual(["submit"]);
    expect(rolesOf(/^(?!GET).*\/(tags|metadata|results|(packages|sets)\/\{name\})$/)).toEqual(["curate"]);
    expect(rolesOf(/ \/v1\/(keys|users|audit|admin)/)).toEqual(["admin"]);
  });

  test("a lookup key learns verdicts, and nothing of records", async () => {
    const { repo, request, keyFor } = await newApi();
    await repo.tag(sha256("a"), { add: ["infected", "case:17"] });
    const response = await request("/v1/lookups", { key: await keyFor("lookup"), json: { queries: [sha256("a")] } });
    expect((await response.json()).answers).toMatchObject([{ verdict: "bad", tags: [], packages: [] }]);
  });
});

describe("keys", () => {
  test("an admin creates and revokes them, and a bad key is never treated as no key", async () => {
    const { request, keyFor } = await newApi();
    const admin = await keyFor("admin");
    const { id, key } = await (await request("/v1/keys", { key: admin, json: { role: "lookup" } })).json();
    expect(await outcome(request(verdict, { key }))).toBe("200");
    expect(await (await request("/v1/keys", { key: admin })).text()).not.toContain(key.slice(12));
    for (const authorization of ["", "Bearer", `Basic ${key}`, `Bearer ${key.slice(0, -1)}`, key]) {
      const response = await request(verdict, { headers: { authorization } });
      expect([response.status, response.headers.get("www-authenticate")]).toEqual([401, 'Bearer realm="knowngood"']);
    }
    await request(`/v1/keys/${id}`, { key: admin, method: "DELETE" });
    expect(await outcome(request(verdict, { key }))).toBe("401 UNAUTHENTICATED");
  });

  test("a caller over its rate gets 429 with Retry-After, alone, and recovers", async () => {
    const { request, keyFor } = await newApi({ rateLimit: 5 });
    const [usual, generous] = [await keyFor("read"), await keyFor("read", { rateLimit: 100_000 })];
    const burst = (path, key) => Promise.all(Array.from({ length: 100 }, () => request(path, { key })));
    for (const [path, key] of [
      [verdict, usual],
      ["/v1/packages", undefined],
    ]) {
      const responses = await burst(path, key);
      expect(responses.filter(({ ok }) => ok).length).toBeGreaterThanOrEqual(5);
      const refused = responses.find(({ ok }) => !ok);
      expect([await outcome(refused), refused.headers.get("retry-after")]).toEqual(["429 RATE_LIMITED", "1"]);
    }
    expect((await burst(verdict, generous)).every(({ ok }) => ok)).toBe(true);
    await eventually(async () => (await request(verdict, { key: usual })).ok);
  });
});

describe("callers without a key", () => {
  test("read only where the server is bound to loopback", async () => {
    const { request } = await newApi();
    const cases = [
      [listenerAt("127.0.0.1"), "localhost:8420", "200"],
      [listenerAt("::1", "::1"), "[::1]:8420", "200"],
      [network, "localhost", "401 UNAUTHENTICATED"],
      [listenerAt("0.0.0.0"), "localhost", "401 UNAUTHENTICATED"],
      [listenerAt("::", "::1"), "localhost", "401 UNAUTHENTICATED"],
      // Bun.serve without a hostname listens everywhere, and calls that localhost.
      [listenerAt("::", "::ffff:127.0.0.1", "localhost"), "localhost", "200"],
      [listenerAt("::", "192.0.2.2", "localhost"), "localhost", "401 UNAUTHENTICATED"],
      [listenerAt("::", "::1", "localhost"), "rebound.example", "401 UNAUTHENTICATED"],
      [{}, "localhost", "401 UNAUTHENTICATED"],
    ];
    for (const [listener, host, expected] of cases)
      expect([listener, host, await outcome(request(verdict, { listener, host }))]).toEqual([listener, host, expected]);
  });

  test("have the role that the config gives, but never stored bytes or a write from another site", async () => {
    expect(await outcome((await newApi({ anonymousRole: "none" })).request(verdict))).toBe("401 UNAUTHENTICATED");
    const { request } = await newApi({ anonymousRole: "curate" });
    const tag = (headers) =>
      request(`/v1/files/${sha256("a")}/tags`, { listener: network, json: { add: ["x"] }, headers });
    const content = request(`/v1/files/${sha256("a")}/content`);
    const all = [tag(), tag({ origin: "https://other.example" }), tag({ "sec-fetch-site": "cross-site" }), content];
    expect(await Promise.all(all.map(outcome))).toEqual([
      "200",
      "403 FORBIDDEN",
      "403 FORBIDDEN",
      "401 UNAUTHENTICATED",
    ]);
  });
});

test("on loopback a foreign Host is refused on every path, unless the config names it", async () => {
  const { request, keyFor } = await newApi({ allowedHosts: ["Proxy.example"], publicUrl: "https://public.example" });
  const key = await keyFor("admin");
  for (const host of ["localhost", "127.0.0.1:1", "[::1]", "proxy.example:8443", "public.example"])
    expect(await outcome(request(verdict, { host }))).toBe("200");
  for (const host of ["other.example", "localhost.other.example", "127.0.0.1.other.example", "public.example.net"])
    for (const path of [verdict, "/healthz", "/nothing"])
      expect(await outcome(request(path, { host, key }))).toBe("403 FOREIGN_HOST");
  expect(await outcome(request(verdict, { host: "other.example", key, listener: network }))).toBe("200");
});
