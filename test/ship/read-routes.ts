import { expect, test } from "bun:test";
import { join } from "node:path";
import { digestsOf, md5Twins, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";

/** What `readRouteTests` expects to find. Gives keys. */
export async function fill(repo) {
  await repo.add(scratchFolder({ "bin/tool": "tool 1", readme: "readme" }), {
    package: "acme:editor:1",
    tags: ["red"],
  });
  await repo.add(scratchFolder({ "bin/tool": "tool 2", readme: "readme" }), { package: "acme:editor:2" });
  await repo.add(scratchFolder({ worm: "worm" }), { package: "evil:worm:1", verdict: "bad" });
  await repo.add(scratchFolder({ twin: md5Twins[0] }), { package: "acme:twin:1" });
  await repo.import(join(scratchFolder({ list: `${digestsOf("listed").md5}  listed\n` }), "list"), { name: "weak" });
  const keyFor = async (options) => (await repo.keys.create(options)).key;
  return {
    lookup: await keyFor({ role: "lookup" }),
    read: await keyFor({ role: "read" }),
    limited: await keyFor({ role: "read", rateLimit: 1 }),
  };
}

const [good, bad, listed, stranger] = ["tool 1", "worm", "listed", "stranger"].map(digestsOf);

/** The same for a server and for the edge. `current` gives a client with the read key, and the keys. */
export function readRouteTests(current) {
  const it = (name, body) => test(name, () => body(current().client, current().keys));

  it("gives a verdict by any digest, the first time and again", async ({ verdict }) => {
    const hashes = [good.sha256, good.sha1.toUpperCase(), good.md5, bad.sha1, listed.md5, stranger.sha256, "xyz"];
    for (let round = 0; round < 2; round++) {
      const verdicts = await Promise.all(hashes.map((hash) => verdict(hash)));
      expect(verdicts).toEqual(["good", "good", "good", "bad", "known", "unknown", "BAD_DIGEST"]);
    }
  });

  it("answers batches in order, as text in any encoding and as JSON", async ({ request, json }) => {
    const hashes = [bad.md5, "zz", good.sha256, stranger.md5, good.sha256, "", listed.md5];
    const verdicts = ["bad", "invalid", "good", "unknown", "good", "invalid", "known"];
    expect(await json("/v1/verdicts", { json: { hashes } })).toEqual({ verdicts });
    const lines = `${hashes.join("\n")}\n`;
    const post = async (body) => (await request("/v1/verdicts", { method: "POST", body })).text();
    expect(await post(lines.repeat(500))).toBe(`${verdicts.join("\n")}\n`.repeat(500));
    expect(await post(Buffer.from(`\ufeff${lines}`, "utf16le"))).toBe(`${verdicts.join("\n")}\n`);
  });

  it("lets no weak digest overrule a strong one", async ({ json }) => {
    const { answers } = await json("/v1/lookups", { json: { queries: [...md5Twins.map(digestsOf), listed] } });
    expect(answers).toMatchObject([
      { verdict: "good", matchedBy: "sha256" },
      { verdict: "unknown" },
      { verdict: "known", matchedBy: "md5", sets: ["weak"] },
    ]);
  });

  it("shows records and where they came from", async ({ json, status }) => {
    const record = { ...good, verdict: "good", size: 6, tags: ["clean", "red"], packages: ["acme:editor:1"] };
    expect(await json(`/v1/files/${good.md5}`)).toMatchObject(record);
    expect(await json(`/v1/files/${good.md5}`)).toMatchObject(record);
    const { items } = await json(`/v1/files/${sha256("readme")}/packages`);
    expect(items.map(({ name }) => name).sort()).toEqual(["acme:editor:1", "acme:editor:2"]);
    expect((await json(`/v1/files/${good.sha1}/sources`)).items).toBeArray();
    expect(await status(`/v1/files/${stranger.sha1}`)).toBe(404);
  });

  it("searches, page by page", async ({ json }) => {
    const first = await json("/v1/files?match=red&limit=1");
    const second = await json(`/v1/files?match=red&limit=1&cursor=${first.next}`);
    expect([...first.items, ...second.items].map((file) => file.sha256).sort()).toEqual(
      [good.sha256, sha256("readme")].sort(),
    );
    expect([first.total, second.next]).toEqual([2, null]);
    expect((await json("/v1/packages?q=worm")).items).toMatchObject([{ name: "evil:worm:1" }]);
    expect((await json("/v1/files?match=(red")).status).toBe(400);
  });

  it("browses packages, vendors, sets and categories", async ({ json }) => {
    expect(await json("/v1/packages/ACME:editor:1")).toMatchObject({ name: "acme:editor:1", memberCount: 2 });
    expect((await json("/v1/packages/acme:editor:1/files")).items.map(({ path }) => path)).toContain("bin/tool");
    expect((await json("/v1/packages/acme:editor:1/diff/acme:editor:2")).items).toMatchObject([
      { change: "modified", path: "bin/tool" },
    ]);
    expect((await json("/v1/vendors")).items.map(({ name }) => name)).toEqual(["acme", "evil"]);
    expect((await json("/v1/sets")).items).toMatchObject([{ name: "weak", memberCount: 1 }]);
    expect((await json("/v1/categories")).items).not.toBeEmpty();
    expect((await json("/v1/stats")).verdicts).toMatchObject({ bad: 1, known: 1 });
    expect((await json("/openapi.json")).paths).toContainKey("/v1/verdicts/{hash}");
  });

  it("speaks GRID", async ({ request }) => {
    const ask = async (digests) => {
      const response = await request(`/rs/level-0/files/isKnownGood/${digests}`);
      return `${response.status} ${await response.text()}`;
    };
    const asked = [good.sha1, `${good.sha1}-${good.md5}`, bad.sha1, `${good.sha1}-${bad.md5}`];
    expect(await Promise.all(asked.map(ask))).toEqual(["200 true", "200 true", "200 false", "204 "]);
  });

  it("speaks hashlookup", async ({ json, status }) => {
    expect(await json(`/lookup/md5/${good.md5}`)).toMatchObject({
      "SHA-1": good.sha1.toUpperCase(),
      FileName: expect.stringContaining("tool"),
    });
    expect(await status(`/lookup/sha1/${stranger.sha1}`)).toBe(404);
    const bulk = await json("/bulk/sha1", { json: { hashes: [stranger.sha1, bad.sha1] } });
    expect(bulk).toMatchObject([{ MD5: bad.md5.toUpperCase() }]);
    expect(await json("/info")).toMatchObject({ "hashlookup-version": "1.2" });
  });

  it("holds each caller to a role, also for an answer that another has just had", async ({ status, json }, keys) => {
    const paths = [`/v1/verdicts/${good.md5}`, `/v1/files/${good.md5}`, `/lookup/md5/${good.md5}`, "/healthz"];
    const statuses = (key) => Promise.all(paths.map((path) => status(path, { key })));
    expect(await statuses(keys.read)).toEqual([200, 200, 200, 200]);
    expect(await statuses(keys.lookup)).toEqual([200, 403, 403, 200]);
    expect(await statuses(null)).toEqual([401, 401, 401, 200]);
    expect(await statuses(`${keys.read}0`)).toEqual([401, 401, 401, 200]);
    const { answers } = await json("/v1/lookups", { key: keys.lookup, json: { queries: [good.md5] } });
    expect(answers).toMatchObject([{ verdict: "good", tags: [], packages: [] }]);
  });

  it("holds a key to its rate", async ({ request }, keys) => {
    const ask = () => request(`/v1/verdicts/${good.md5}`, { key: keys.limited });
    const refused = (await Promise.all(Array.from({ length: 20 }, ask))).find(({ status }) => status === 429);
    expect(refused.headers.get("retry-after")).toBe("1");
  });
}
