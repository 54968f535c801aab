import { describe, expect, test } from "bun:test";
import { digestsOf, eventually, opened, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { newApi, outcome } from "./api.ts";

const [good, known, bad, unknown] = ["good", "known", "bad", "unknown"].map(digestsOf);
const name = "Äcme:editor/pro 100%:2.1";
const packagePath = `/v1/packages/${encodeURIComponent(name)}`;

async function filledApi() {
  const site = await newApi();
  await site.repo.add(scratchFolder({ "bin/good": "good" }), { package: name });
  for (const verdict of ["known", "bad"])
    await site.repo.add(scratchFolder({ [verdict]: verdict }), { package: `other:${verdict}`, verdict });
  return { ...site, json: async (...args) => (await site.request(...args)).json() };
}

describe.each(["catalog", "index"])("verdicts from the %s", (source) => {
  async function verdictApi() {
    const site = await filledApi();
    if (source === "index") {
      await site.startServing();
      await eventually(() => site.services.readiness().ready);
    }
    const post = (body, type = "text/plain") =>
      site.request("/v1/verdicts", { method: "POST", body, headers: { "content-type": type } });
    return { ...site, post };
  }

  test("one hash, of any length and in either case", async () => {
    const { json, services } = await verdictApi();
    for (const [verdict, digests] of Object.entries({ good, known, bad, unknown }))
      for (const hash of Object.values(digests).flatMap((hex) => [hex, hex.toUpperCase()]))
        expect(await json(`/v1/verdicts/${hash}`)).toEqual({ verdict });
    expect(services.verdicts.answered[source]).toBe(24);
    expect(await json(`/v1/verdicts/${good.md5}?pureWhite`)).toEqual({ verdict: "good", pureWhite: true });
  });

  test("a batch as text or JSON, however it was saved", async () => {
    const { post } = await verdictApi();
    const hashes = [good.sha256, known.md5.toUpperCase(), "nonsense", ` ${bad.sha1} `, unknown.md5, good.sha256];
    const verdicts = ["good", "known", "invalid", "bad", "unknown", "good"];
    const utf16 = (text) => Buffer.from(text, "utf16le");
    const savings = (text) => [
      text,
      `\ufeff${text}`,
      utf16(text),
      utf16(`\ufeff${text}`),
      utf16(`\ufeff${text}`).swap16(),
    ];
    const form = "application/x-www-form-urlencoded";
    for (const body of [hashes.join("\n"), `${hashes.join("\r\n")}\r\n`, hashes.join("\r")].flatMap(savings))
      for (const type of ["text/plain", form])
        expect(await (await post(body, type)).text()).toBe(`${verdicts.join("\n")}\n`);
    for (const body of savings(`\r\n${JSON.stringify({ hashes }, null, 2)}`))
      for (const type of ["application/json", form])
        expect(await (await post(body, type)).json()).toEqual({ verdicts });
    const odd = JSON.stringify({ hashes: [7, null, `${good.md5}\n${good.md5}`, bad.md5] });
    expect((await (await post(odd, "application/json")).json()).verdicts).toEqual([
      "invalid",
      "invalid",
      "invalid",
      "bad",
    ]);
    expect(await (await post("")).text()).toBe("");
  });

  test("100,000 hashes are taken, and one more is refused", async () => {
    const { post } = await verdictApi();
    const hashes = [...Array(99_999).fill(unknown.md5), good.md5];
    expect(await (await post(hashes.join("\n"))).text()).toBe(`${"unknown\n".repeat(99_999)}good\n`);
    hashes.push(good.md5);
    const refused = [
      post(hashes.join("\n")),
      post(JSON.stringify({ hashes }), "application/json"),
      post(new Uint8Array(2 ** 24 + 1)),
    ];
    expect(await Promise.all(refused.map(outcome))).toEqual(Array(3).fill("413 LIMIT_EXCEEDED"));
  });
});

test("GRID's isKnownGood gives the exact bodies", async () => {
  const { request } = await filledApi();
  const ask = async (digests) => {
    const response = await request(`/rs/level-0/files/isKnownGood/${digests}`);
    return `${response.status} ${response.ok ? await response.text() : ""}`.trim();
  };
  const cases = {
    [good.sha1]: "200 true",
    [`${good.sha1}-${good.md5}`.toUpperCase()]: "200 true",
    [known.sha1]: "200 false",
    [bad.sha1]: "200 false",
    [unknown.sha1]: "204",
    [`${good.sha1}-${bad.md5}`]: "204",
    [`${unknown.sha1}-${good.md5}`]: "204",
    [good.md5]: "400",
    [`${good.sha1}-zz`]: "400",
    [`${good.sha1}-${good.sha1}`]: "400",
  };
  for (const [digests, expected] of Object.entries(cases))
    expect([digests, await ask(digests)]).toEqual([digests, expected]);
});

test("files and packages lead to each other, and tags change verdicts", async () => {
  const { json, keyFor } = await filledApi();
  const key = await keyFor("curate");
  expect(await json(`/v1/files/${good.md5}`)).toMatchObject({ ...good, verdict: "good", size: 4, packages: [name] });
  expect((await json(`/v1/files/${good.sha1}/packages`)).items).toMatchObject([{ name, path: "bin/good" }]);
  expect(await json(`/v1/packages/${encodeURIComponent(name.toUpperCase())}`)).toMatchObject({ name, memberCount: 1 });
  expect(await json(`${packagePath}/files`)).toMatchObject({ items: [{ path: "bin/good", ...good }], next: null });
  await json(`${packagePath}/tags`, { key, json: { remove: ["clean"] } });
  expect(await json(`/v1/verdicts/${good.md5}`)).toEqual({ verdict: "known" });
  expect(await json(`/v1/files/${good.md5}/tags`, { key, json: { add: ["Infected"] } })).toMatchObject({
    verdict: "bad",
  });
  await json("/v1/packages/other:known", { key, method: "DELETE" });
  expect(await json(`/v1/verdicts/${known.md5}`)).toEqual({ verdict: "unknown" });
});

test("pages of any size add up to the whole list", async () => {
  const { json, repo } = await filledApi();
  const files = Object.fromEntries([..."abcdé🙂"].map((path) => [path, "good"]));
  await repo.add(scratchFolder(files), { package: "third:many" });
  const lengths = {
    "/v1/packages": 4,
    "/v1/vendors": 3,
    "/v1/packages/third:many/files": 6,
    [`/v1/files/${good.md5}/origins`]: 7,
  };
  for (const [path, length] of Object.entries(lengths)) {
    const { items: whole } = await json(path);
    expect([path, whole.length]).toEqual([path, length]);
    for (const limit of [1, 2, 3]) {
      const pages = [];
      for (let next = ""; next !== null; next = pages.at(-1).next)
        pages.push(await json(`${path}?limit=${limit}&cursor=${next}`));
      expect(pages.flatMap(({ items }) => items)).toEqual(whole);
      expect(pages).toHaveLength(Math.ceil(length / limit));
    }
  }
});

test("every error is a problem document with a code", async () => {
  const { request, keyFor } = await filledApi();
  const key = await keyFor("admin");
  const tags = `/v1/files/${good.md5}/tags`;
  const cases = [
    ["400 BAD_DIGEST", "/v1/verdicts/%zz"],
    ["400 BAD_DIGEST", "/v1/files/abc"],
    ["400 BAD_REQUEST", "/v1/packages?limit=0"],
    ["400 BAD_REQUEST", "/v1/packages?limit=many"],
    ["400 BAD_REQUEST", "/v1/packages?cursor=abc"],
    ["400 BAD_REQUEST", "/v1/verdicts", { json: [good.md5] }],
    ["400 BAD_REQUEST", "/v1/verdicts", { method: "POST", body: '{"hashes": [' }],
    ["400 BAD_REQUEST", tags, { json: { tags: ["a"] } }],
    ["400 BAD_TAG", tags, { json: { add: ["a b"] } }],
    ["404 NOT_FOUND", `/v1/files/${sha256("unknown")}`],
    ["404 NOT_FOUND", "/v1/packages/no:such/files"],
    ["404 NOT_FOUND", "/v1/nothing"],
    ["405 METHOD_NOT_ALLOWED", "/v1/verdicts"],
    ["415 UNSUPPORTED_FORMAT", "/v1/verdicts", { method: "POST", headers: { "content-type": "multipart/form-data" } }],
  ];
  const text = expect.stringMatching(/\w/);
  for (const [expected, path, init] of cases) {
    const response = await request(path, { key, ...init });
    expect([path, await outcome(response.clone())]).toEqual([path, expected]);
    expect(await response.json()).toEqual({
      type: "about:blank",
      title: text,
      status: response.status,
      detail: text,
      code: text,
    });
  }
  expect((await request("/v1/verdicts")).headers.get("allow")).toBe("POST");
});

test("single verdicts that reach the catalog together each get their own answer", async () => {
  const repo = await opened({ indexMemoryMb: 0 });
  await repo.add(scratchFolder({ good: "good" }));
  await repo.add(scratchFolder({ bad: "bad" }), { verdict: "bad" });
  const asked = Array.from({ length: 100 }, (_, at) => ["good", "bad", "unknown"][at % 3]);
  const ask = async (text) => (await repo.fetch(new Request(`http://localhost/v1/verdicts/${sha256(text)}`))).json();
  expect((await Promise.all(asked.map(ask))).map(({ verdict }) => verdict)).toEqual(asked);
});
