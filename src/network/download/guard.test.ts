import { expect, test } from "bun:test";
import { createDownloader } from "./index.ts";
import { failureOf, newFile } from "./testing/outcome.ts";

// The resolver and the transport are both stand-ins: no test in this file sends a packet.
const publicV4 = "93.184.215.14";
const publicV6 = "2606:2800:21f::1";
const file = newFile();

function setUp(allowedHosts, addressesOf = () => [publicV4], respond = () => new Response("x")) {
  const lookups = [];
  const connections = [];
  const downloader = createDownloader({
    allowedHosts,
    sleep: async () => undefined,
    resolve: async (name) => addressesOf(name, lookups.push(name)),
    transport: async (request) => respond(request, connections.push(request.address)),
  });
  return { downloader, lookups, connections, get: (url, more) => downloader.download({ url, ...more }, file) };
}

test.each([
  ["example.org", "https://EXAMPLE.org./a", publicV4],
  ["bücher.example", "https://xn--bcher-kva.example/", publicV4],
  ["*.example.org", "https://a.b.example.org/", publicV6],
  ["*", "http://example.org:8080/", publicV4],
  ["*", "http://example.org/", `64:ff9b::${publicV4}`],
  ["example.org:443", "https://example.org/", publicV4],
  ["10.0.0.0/8", "http://mirror.example/", "10.1.2.3"],
  ["10.0.0.0/8:81", "http://mirror.example:81/", "::ffff:10.1.2.3"],
  ["::ffff:10.0.0.0/104", "http://10.1.2.3/", "10.1.2.3"],
  ["fd00::/8", "http://[fd00::5]/", "fd00::5"],
  ["[fd00::5]:81", "http://[fd00::5]:81/", "fd00::5"],
  ["localhost", "http://localhost:81/", "::1"],
  ["localhost:81", "http://127.0.0.1:81/", "127.0.0.1"],
])("%s allows %s at %s", async (entry, url, address) => {
  const { get, connections } = setUp([entry], () => [address]);
  await get(url);
  expect(connections).toEqual([address]);
});

test.each([
  [[], "https://example.org/"],
  [["example.org"], "https://www.example.org/"],
  [["example.org"], "https://example.org@other.example/"],
  [["*.example.org"], "https://example.org/"],
  [["*.example.org"], "https://notexample.org/"],
  [["example.org:443"], "http://example.org/"],
  [["10.0.0.0/8:81"], "http://mirror.example/"],
  [["10.0.0.0/8"], "http://11.0.0.0/"],
  [["::/0"], "http://[::ffff:10.0.0.1]/"],
  [["localhost"], "http://example.org/"],
  [["localhost"], "http://10.0.0.1/"],
  ...["127.1", "2130706433", "0x7f.0.0.1", "0177.0.0.1", "127.0.0.1.", "①②⑦.0.0.1", "0", "[::ffff:7f00:1]"].map(
    (host) => [["*"], `http://${host}/`],
  ),
  ...["file:///srv/a.zip", "ftp://example.org/a", "s3://bucket/a", "data:,a", "not a URL"].flatMap((url) => [
    [["*"], url],
    [undefined, url],
  ]),
])("%j refuses %s without a look-up", async (entries, url) => {
  const { downloader, get, lookups, connections } = setUp(entries);
  expect(() => downloader.assertAllowed(url)).toThrow(expect.objectContaining({ code: "FETCH_REFUSED" }));
  expect((await failureOf(get(url))).code).toBe("FETCH_REFUSED");
  expect([lookups, connections]).toEqual([[], []]);
});

test.each([
  "0.0.0.0",
  "10.0.0.1",
  "100.64.0.1",
  "127.0.0.2",
  "169.254.1.1",
  "172.31.255.255",
  "192.168.0.1",
  "198.19.0.1",
  "224.0.0.1",
  "255.255.255.255",
  "::",
  "::1",
  "::10.0.0.1",
  "::ffff:10.0.0.1",
  "0:0:0:0:0:FFFF:7F00:1",
  "64:ff9b::a00:1",
  "64:ff9b:1::1",
  "2001::1",
  "2002:a00:1::",
  "fd00::1",
  "fe80::1%eth0",
  "ff02::1",
  "nonsense",
])("no name or wildcard reaches %s, even beside a public address", async (address) => {
  const entries = ["*", "*.example.org", "a.example.org", "localhost"];
  const { get, connections } = setUp(entries, () => [publicV4, address]);
  const error = await failureOf(get("https://a.example.org/"));
  expect(error).toMatchObject({ code: "FETCH_REFUSED", message: expect.stringContaining("private or special") });
  expect(connections).toEqual([]);
});

test.each(["https://inner.example.org/", "https://other.example/", "https://10.0.0.1/", "file:///srv/a.zip"])(
  "a redirect to %s is refused",
  async (location) => {
    const addressesOf = (name) => [name.startsWith("inner") ? "10.0.0.1" : publicV4];
    const { get, connections } = setUp(["*.example.org"], addressesOf, () => Response.redirect(location));
    expect((await failureOf(get("https://a.example.org/"))).code).toBe("FETCH_REFUSED");
    expect(connections).toEqual([publicV4]);
  },
);

test("a name that turns private between attempts is refused", async () => {
  const addressesOf = (_name, count) => [count === 1 ? publicV4 : "127.0.0.1"];
  const { get, connections } = setUp(["example.org"], addressesOf, () => new Response("", { status: 503 }));
  expect((await failureOf(get("https://example.org/"))).code).toBe("FETCH_REFUSED");
  expect(connections).toEqual([publicV4]);
});

test("the next checked address is tried when one is unreachable", async () => {
  const respond = ({ address }) => (address === publicV6 ? Promise.reject(new Error("no route")) : new Response("x"));
  const { get, lookups, connections } = setUp(["*"], () => [publicV6, publicV4], respond);
  await get("https://example.org/");
  expect([lookups, connections]).toEqual([["example.org"], [publicV6, publicV4]]);
});

test("a failed look-up is FETCH_FAILED", async () => {
  const { get } = setUp(["*"], () => Promise.reject(Object.assign(new Error("getaddrinfo"), { code: "ENOTFOUND" })));
  const error = await failureOf(get("https://example.org/"));
  expect(error).toMatchObject({ code: "FETCH_FAILED", message: expect.stringContaining("name was not found") });
});

test("https may redirect to http only when a digest checks the bytes", async () => {
  const respond = ({ url }) =>
    url.protocol === "http:" ? new Response("abc") : Response.redirect("http://example.org/");
  const { get } = setUp(undefined, undefined, respond);
  expect((await failureOf(get("https://example.org/"))).code).toBe("FETCH_REFUSED");
  const expected = { algorithm: "sha1", hex: "a9993e364706816aba3e25717850c26c9cd0d89d" };
  expect((await get("https://example.org/", { expected })).size).toBe(3);
});

test.each(["", "https://example.org", "example.org/a", "a*.org", ".org", "10.0.0.0/33", "10.1", "a.org:0", "a:b"])(
  "the entry %j is bad config",
  (entry) => expect(() => setUp([entry])).toThrow(expect.objectContaining({ code: "BAD_CONFIG" })),
);
