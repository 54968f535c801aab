import { join } from "node:path";
import { afterTest, opened, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";

/** A repository in this process, served on a free loopback port. */
export async function site(options = {}) {
  const repository = await opened(options);
  const server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: repository.fetch });
  afterTest(() => server.stop(true));
  const url = server.url.origin;
  const key = async (role, more) => (await repository.keys.create({ role, ...more })).key;
  return {
    repository,
    url,
    key,
    server,
    /** A visitor who has signed in with a new key, or for "none" one who has only opened the first page. */
    async as(role) {
      const someone = visitor(url);
      await someone.get("/");
      if (role !== "none") await someone.signIn({ key: await key(role) });
      return someone;
    },
  };
}

/** A browser without scripts: it keeps the cookie and the CSRF token, and follows no redirect. */
export function visitor(url, cookie = "") {
  const self = {
    cookie,
    token: "",
    async request(path, init = {}) {
      const headers = { cookie: self.cookie, ...init.headers };
      const response = await fetch(url + path, { redirect: "manual", ...init, headers });
      const body = await response.text();
      self.cookie = response.headers.get("set-cookie")?.split(";")[0] ?? self.cookie;
      self.token = /name="csrf-token" content="([^"]+)"/.exec(body)?.[1] ?? self.token;
      return { status: response.status, headers: response.headers, body, text: mainText(body) };
    },
    get: (path, headers) => self.request(path, { headers }),
    post: (path, fields = {}, headers = {}) =>
      self.request(path, { method: "POST", headers, body: new URLSearchParams({ csrf: self.token, ...fields }) }),
    postJson: (path, json) =>
      self.request(path, {
        method: "POST",
        body: JSON.stringify(json),
        headers: { "content-type": "application/json", "x-csrf-token": self.token },
      }),
    async signIn(fields) {
      await self.get("/sign-in");
      const answer = await self.post("/sign-in", fields);
      await self.get("/sign-in");
      return answer;
    },
  };
  return self;
}

/** Roughly what a reader sees of a page's content. */
function mainText(page) {
  const entities = { "&lt;": "<", "&gt;": ">", "&quot;": '"', "&#39;": "'", "&amp;": "&" };
  return (/<main.*<\/main>/s.exec(page)?.[0] ?? "")
    .replace(/<\/(td|th|dt|dd|p|h1|h2|li|div)>/g, " ")
    .replace(/<[^>]*>/g, "")
    .replace(/&[#\w]+;/g, (entity) => entities[entity])
    .replace(/\s+/g, " ");
}

export const hostile = `"'><img src=x id=injected>`;
export const hostilePackage = `${hostile}:${hostile}:1`;

export const withQuery = (path, query) => `${path}?${new URLSearchParams(query)}`;

/** A failed job, made as an outside worker would leave it. */
export async function failedJob(repository, error = "the scanner crashed") {
  const { id } = await repository.prepareJob({ queue: "outside" });
  const source = { uri: `upload:${hostile}`, contentTag: hostile };
  await repository.assignProcessSourceWithContent(id, source, { sha256: sha256("editor 1") });
  await repository.startJob(id);
  const { lease } = await repository.claimJob({ queue: "outside" });
  await repository.storeProcessingResultsAndFinalizeJobs([
    { jobId: id, lease, error, metadata: { [hostile]: hostile } },
  ]);
  return id;
}

/** Puts something of every kind in the catalog, and gives an address that shows it for each page. */
export async function furnish(repository) {
  const add = (files, options) => repository.add(scratchFolder(files), options);
  await add(
    { "bin/editor": "editor 1", "doc/a": "manual", gone: "gone" },
    { package: "acme:editor:1", tags: ["office"] },
  );
  await add({ "bin/editor": "editor 2", "doc/b": "manual", new: "new" }, { package: "acme:editor:2" });
  await add({ miner: "miner" }, { package: "case:dropper:1", verdict: "bad" });
  await add(
    { [hostile]: "odd", [`${hostile}.d/invoice\u202efdp.exe`]: "disguised" },
    { package: hostilePackage, verdict: "known" },
  );
  await repository.annotate(sha256("odd"), { [hostile]: [hostile, { date: "2020-01-02T03:04:05Z" }] });
  const list = scratchFolder({ "list.sha256": `${sha256("listed")}  ${hostile}\n` });
  await repository.import(join(list, "list.sha256"), { name: hostile });
  await repository.keys.create({ role: "read", label: hostile });
  const job = await failedJob(repository, hostile);
  return {
    "/": "/",
    "/sign-in": withQuery("/sign-in", { next: hostile }),
    "/search": withQuery("/search", { q: hostile }),
    "/check": "/check",
    "/files": "/files",
    "/packages": "/packages",
    "/files/:hash": `/files/${sha256("odd")}`,
    "/files/:hash/origins": `/files/${sha256("odd")}/origins`,
    "/files/:hash/sources": `/files/${sha256("editor 1")}/sources`,
    "/files/:hash/content": `/files/${sha256("odd")}/content`,
    "/package": withQuery("/package", { name: hostilePackage }),
    "/members": withQuery("/members", { name: hostilePackage }),
    "/diff": withQuery("/diff", { before: "acme:editor:1", after: hostilePackage }),
    "/vendors": "/vendors",
    "/vendor": withQuery("/vendor", { name: hostile }),
    "/family": withQuery("/family", { name: `${hostile}:${hostile}` }),
    "/sets": "/sets",
    "/set": withQuery("/set", { name: hostile }),
    "/categories": "/categories",
    "/jobs": "/jobs",
    "/jobs/:id": `/jobs/${job}`,
    "/audit": "/audit",
    "/access": "/access",
    "/docs": "/docs",
  };
}
