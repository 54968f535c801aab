import { expect, setSystemTime, test } from "bun:test";
import { includesRole, roles } from "../../src/domain/index.ts";
import { pageRoutes } from "../../src/fronts/web/index.ts";
import { afterTest, commandLine, run, sha256 } from "../support/product.ts";
import { furnish, site, visitor } from "./support.ts";

const posts = pageRoutes.filter(({ method }) => method === "post");
const somewhere = (path) => path.replace(":id", "no-such-job");

test("every route lets in its role and those above, and nobody below", async () => {
  const { repository, as } = await site({ anonymousRole: "none" });
  const addresses = await furnish(repository);
  for (const role of ["none", ...roles]) {
    const someone = await as(role);
    for (const route of pageRoutes.filter(({ path }) => path !== "/sign-out")) {
      const { status } = await (route.method === "get"
        ? someone.get(addresses[route.path])
        : someone.post(somewhere(route.path), route.path === "/sign-in" ? { key: await keyFor(role) } : {}));
      const label = `${role}: ${route.method} ${route.path}`;
      if (route.role && !includesRole(role, route.role)) expect(status, label).toBe(role === "none" ? 401 : 403);
      else if (route.method === "get") expect(status, label).toBe(200);
      else if (role !== "none") expect([303, 400, 404], label).toContain(status);
    }
  }

  async function keyFor(role) {
    return role === "none" ? "wrong" : (await repository.keys.create({ role })).key;
  }
});

test("the pages ask for the roles that the API does", () => {
  const needing = (role) =>
    pageRoutes.filter((route) => route.role === role).map(({ method, path }) => `${method} ${path}`);
  expect(needing(null)).toEqual(["get /", "get /sign-in", "post /sign-in", "post /sign-out", "get /docs"]);
  expect(needing("lookup")).toEqual(["get /search", "post /search", "get /check", "post /check"]);
  expect(needing("curate")).toEqual(["post /tags"]);
  expect(needing("admin")).toEqual(["get /audit", "get /access"]);
  expect(needing("read").filter((route) => route.startsWith("post"))).toEqual([]);
});

test("no post gets through without its own CSRF token, or from another site", async () => {
  const { repository, as } = await site({ anonymousRole: "admin" });
  const change = { target: sha256("x"), add: "clean" };
  const other = await as("admin");
  for (const someone of [await as("admin"), await as("none")]) {
    for (const { path } of posts) {
      const refused = [
        await someone.request(somewhere(path), { method: "POST", body: new URLSearchParams(change) }),
        await someone.request(somewhere(path), {
          method: "POST",
          body: "{}",
          headers: { "content-type": "application/json" },
        }),
        await someone.post(somewhere(path), { ...change, csrf: other.token }),
        await someone.post(somewhere(path), change, { cookie: "" }),
        await someone.post(somewhere(path), change, { "sec-fetch-site": "same-site" }),
        await someone.post(somewhere(path), change, { origin: "http://elsewhere.invalid" }),
      ];
      expect(
        refused.map(({ status }) => status),
        path,
      ).toEqual(Array(6).fill(403));
      await someone.get("/sign-in");
    }
  }
  expect(await repository.verdicts([change.target])).toEqual(["unknown"]);
  expect((await other.post("/tags", change)).status).toBe(303);
  expect(await repository.verdicts([change.target])).toEqual(["good"]);
});

test("a lookup login learns verdicts and nothing more", async () => {
  const { repository, as } = await site();
  await furnish(repository);
  const someone = await as("lookup");
  const page = await someone.post("/search", { q: sha256("editor 1") });
  expect(page.text).toContain(`good ${sha256("editor 1")}`);
  expect((await someone.get("/search?q=editor")).text).toContain("error editor");
  const digest = (name) => new Bun.CryptoHasher(name).update("editor 1").digest("hex");
  const answer = await someone.postJson("/check", {
    files: [{ sha256: digest("sha256"), sha1: digest("sha1"), md5: digest("md5") }],
  });
  expect(JSON.parse(answer.body)).toEqual({ answers: [{ verdict: "good", matchedBy: "sha256" }] });
  expect(page.body + (await someone.get("/")).body).not.toMatch(/acme|on record/);
});

test("stored bytes need a login even on loopback, and come only as an attachment", async () => {
  const { repository, as } = await site();
  const path = (await furnish(repository))["/files/:hash/content"];
  const someone = await as("none");
  expect((await someone.get("/files")).status).toBe(200);
  expect(await someone.get(path)).toMatchObject({ status: 401, text: expect.stringContaining("need a login") });
  const { body, headers } = await (await as("read")).get(path);
  expect(body).toBe("odd");
  expect(headers.get("content-disposition")).toStartWith("attachment");
  expect(headers.get("content-type")).toBe("application/octet-stream");
});

test("a session is no key to the API, and the pages are not in its document", async () => {
  const { as } = await site({ anonymousRole: "none" });
  const admin = await as("admin");
  expect((await admin.get("/v1/stats")).status).toBe(401);
  const { paths } = JSON.parse((await admin.get("/openapi.json")).body);
  expect(pageRoutes.filter(({ path }) => path.replace(/:(\w+)/g, "{$1}") in paths)).toEqual([]);
});

test("a user from the command line signs in, and a change or removal ends the session on every node", async () => {
  const kg = commandLine();
  const addUser = (role) =>
    run(["users", "add", "Ann", "--role", role, "--password-stdin", "--data", kg.data], { stdin: "p w&é\n" });
  expect((await addUser("admin")).status).toBe(0);
  const [one, two] = [
    await site({ data: kg.data, anonymousRole: "none" }),
    await site({ data: kg.data, anonymousRole: "none" }),
  ];
  const ann = visitor(one.url);
  const statuses = (path) =>
    Promise.all([one, two].map(async ({ url }) => (await visitor(url, ann.cookie).get(path)).status));

  const signedIn = await ann.signIn({ name: "ann", password: "p w&é", next: "/audit?cursor=" });
  expect(signedIn.headers.get("location")).toBe("/audit?cursor=");
  expect(signedIn.headers.get("set-cookie")).toMatch(/HttpOnly; SameSite=Lax/);
  expect(await statuses("/audit")).toEqual([200, 200]);
  await addUser("read");
  expect(await statuses("/files")).toEqual([401, 401]);
  await ann.signIn({ name: "Ann", password: "p w&é" });
  expect([await statuses("/files"), await statuses("/audit")]).toEqual([
    [200, 200],
    [403, 403],
  ]);
  expect((await kg.ok("users", "list", "--json")).items).toMatchObject([{ name: "Ann", role: "read" }]);
  await kg.ok("users", "remove", "ann");
  expect(await statuses("/files")).toEqual([401, 401]);
  const { items } = await kg.ok("audit", "--json");
  expect(items.map(({ action }) => action)).toEqual(["user.remove", "user.update", "user.add"]);
});

test("a session ends with its key, on sign-out, and after twelve hours, and cannot be altered", async () => {
  const { repository, url, key, as } = await site({ anonymousRole: "none" });
  const statusWith = async (cookie) => (await visitor(url, cookie).get("/files")).status;
  const [revoked, secret] = [visitor(url), await key("read")];
  await revoked.signIn({ key: secret });
  expect(revoked.cookie).not.toContain(secret.slice(-20));
  expect(await statusWith(revoked.cookie)).toBe(200);
  await repository.keys.revoke(secret);
  expect(await statusWith(revoked.cookie)).toBe(401);

  const [leaving, staying] = [await as("read"), await as("read")];
  const copy = leaving.cookie;
  await leaving.post("/sign-out");
  expect([await statusWith(leaving.cookie), await statusWith(copy), await statusWith(staying.cookie)]).toEqual([
    401, 401, 200,
  ]);
  expect(await statusWith(`${staying.cookie.split(".")[0]}.${copy.split(".")[1]}`)).toBe(401);
  expect((await visitor((await site({ anonymousRole: "none" })).url, staying.cookie).get("/files")).status).toBe(401);

  afterTest(() => setSystemTime());
  setSystemTime(Date.now() + 12 * 3_600_000 + 1000);
  expect(await statusWith(staying.cookie)).toBe(401);
});

test("a sign-out holds on other nodes, and works on one that is read-only", async () => {
  const one = await site({ anonymousRole: "none" });
  const two = await site({ anonymousRole: "none", data: one.repository.data, readonly: true });
  for (const node of [one, two]) {
    const { cookie } = await one.as("read");
    const leaving = visitor(node.url, cookie);
    await leaving.get("/");
    expect((await visitor(two.url, cookie).get("/files")).status).toBe(200);
    expect((await leaving.post("/sign-out")).status).toBe(303);
    expect((await visitor(two.url, cookie).get("/files")).status).toBe(401);
  }
});

test("failed sign-ins are throttled, for passwords and for keys", async () => {
  const { repository, as, key } = await site();
  await repository.users.add({ name: "ann", role: "read", password: "right" });
  const secret = await key("read");
  afterTest(() => setSystemTime());
  setSystemTime(Date.now());
  const someone = await as("none");
  for (const [wrong, right] of [
    [
      { name: "ann", password: "wrong" },
      { name: "ann", password: "right" },
    ],
    [{ key: "kg_wrong" }, { key: secret }],
  ]) {
    for (let attempt = 0; attempt < 5; attempt++) expect((await someone.post("/sign-in", wrong)).status).toBe(401);
    const { status, headers, text } = await someone.post("/sign-in", right);
    expect([status, headers.get("retry-after")]).toEqual([429, "1"]);
    expect(text).toContain("Too many failed attempts");
  }
});

test("a key's rate limit holds for its session too", async () => {
  const { url, key } = await site();
  const someone = visitor(url);
  await someone.signIn({ key: await key("read", { rateLimit: 1 }) });
  const answers = await Promise.all(Array.from({ length: 30 }, () => someone.get("/check")));
  expect(answers.find(({ status }) => status === 429).headers.get("retry-after")).toBe("1");
});

test("signing in leads only to this site", async () => {
  const { url, key } = await site();
  const secret = await key("read");
  for (const next of [
    "//elsewhere.invalid",
    "/\\elsewhere.invalid",
    "/.//elsewhere.invalid",
    "https://elsewhere.invalid/x",
    "javascript:1",
  ]) {
    expect((await visitor(url).signIn({ key: secret, next })).headers.get("location"), next).toBe("/");
  }
});

test("behind a proxy that ends TLS the cookie is Secure, and the public origin may post", async () => {
  const { url, key } = await site({ publicUrl: "https://files.example" });
  const someone = visitor(url);
  await someone.get("/");
  const { status, headers } = await someone.post(
    "/sign-in",
    { key: await key("read") },
    { origin: "https://files.example" },
  );
  expect(status).toBe(303);
  expect(headers.get("set-cookie")).toMatch(/^__Host-knowngood=.*; Secure/);
});
