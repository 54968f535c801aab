import { afterAll, describe, expect, test } from "bun:test";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { createDownloader, withoutCredentials } from "./index.ts";
import { answer, cutOff, hangUp, hexOf, stall, startOrigin } from "./testing/origin.ts";
import { failureOf, newFile } from "./testing/outcome.ts";

const origin = await startOrigin();
afterAll(origin.stop);

/** A downloader that notes its waits instead of waiting. */
function setUp(options = {}) {
  const waits = [];
  const file = newFile();
  const downloader = createDownloader({ sleep: async (ms) => void waits.push(ms), ...options });
  const get = (target, more) => downloader.download(typeof target === "string" ? { url: target } : target, file, more);
  return { get, waits, file, text: () => readFileSync(file, "utf8") };
}

/** Answers each connection with the next raw response, which a well-behaved server would not send. */
async function startRawServer(...responses) {
  const requestLines = [];
  const server = createServer((socket) =>
    socket.once("data", (data) => {
      requestLines.push(String(data).split("\r\n")[0]);
      socket.end(responses.shift());
    }),
  );
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  return { url: `http://127.0.0.1:${server.address().port}`, requestLines, [Symbol.dispose]: () => server.close() };
}

describe("conditional requests", () => {
  test("an unchanged source costs one 304, and a changed one is fetched again", async () => {
    const { get, text } = setUp();
    const url = origin.publish("/tool.zip", "one", { etag: '"v1"' });
    const known = await get(url);
    const lastModified = new Date("2024-05-06T07:08:09Z");
    expect(known).toEqual({ changed: true, name: "tool.zip", size: 3, contentTag: '"v1"', lastModified });
    expect(await get(url, { known })).toEqual({ changed: false });
    origin.publish("/tool.zip", "two", { etag: '"v2"' });
    expect(await get(url, { known })).toMatchObject({ changed: true, contentTag: '"v2"' });
    expect(text()).toBe("two");
    expect(origin.statuses("/tool.zip")).toEqual([200, 304, 200]);
  });

  test("Last-Modified alone is enough, and a roll-back to an older file is noticed", async () => {
    const { get, text } = setUp();
    const url = origin.publish("/dated", "new", { etag: null });
    const known = await get(url);
    expect(await get(url, { known })).toEqual({ changed: false });
    origin.publish("/dated", "old", { etag: null, lastModified: new Date("2020-01-01") });
    expect((await get(url, { known })).changed).toBe(true);
    expect(text()).toBe("old");
  });

  test("a 304 that nobody asked for is an error", async () => {
    const error = await failureOf(setUp().get(origin.handle("/stuck", answer(304)), { known: {} }));
    expect(error).toMatchObject({ code: "FETCH_FAILED", message: expect.stringContaining("not conditional") });
  });

  test("a stored tag that no header can carry is left out", async () => {
    const result = await setUp().get(origin.publish("/tagged", "x"), { known: { contentTag: "a\nb" } });
    expect(result.changed).toBe(true);
  });
});

describe("the bytes", () => {
  test("a .tar.gz labelled Content-Encoding: gzip stays compressed", async () => {
    const { get, file } = setUp();
    const packed = Buffer.from(Bun.gzipSync("tar ".repeat(500)));
    await get(origin.publish("/a.tar.gz", packed, { headers: { "content-encoding": "gzip" } }));
    expect(readFileSync(file)).toEqual(packed);
    expect(origin.requests.at(-1).headers["accept-encoding"]).toBe("identity");
  });

  test.each([0, 20_000_000])("%d bytes arrive whole, with progress", async (size) => {
    const { get, file } = setUp();
    const bytes = Buffer.alloc(size, "0123456");
    const expected = { algorithm: "sha512", hex: hexOf("sha512", bytes).toUpperCase() };
    let progress = 0;
    await get({ url: origin.publish("/sized", bytes), size, expected }, { onProgress: (count) => (progress = count) });
    expect(readFileSync(file).equals(bytes)).toBe(true);
    expect(progress).toBe(size);
  });

  test("a wrong digest or size is refused without a retry", async () => {
    const { get, waits } = setUp();
    const url = origin.publish("/abc", "abc");
    const chunked = origin.handle("/abc-chunked", (_request, response) => response.write("abc", () => response.end()));
    for (const [target, reason] of [
      [{ url, expected: { algorithm: "sha1", hex: "0".repeat(40) } }, "got a9993e364706816aba3e25717850c26c9cd0d89d"],
      [{ url, size: 4 }, "expected 4 bytes, got 3"],
      [{ url: chunked, size: 4 }, "expected 4 bytes, got 3"],
      [{ url: chunked, size: 2 }, "expected 2 bytes, got more"],
    ]) {
      const error = await failureOf(get(target));
      expect(error).toMatchObject({ code: "DIGEST_MISMATCH", message: expect.stringContaining(reason) });
    }
    expect(waits).toEqual([]);
  });

  test("the size limit holds with and without Content-Length", async () => {
    const { get, file } = setUp({ maxBytes: 5 });
    const refusal = { code: "LIMIT_EXCEEDED", message: expect.stringContaining("5 bytes (fetch.max_bytes)") };
    expect(await failureOf(get(origin.publish("/six", "123456")))).toMatchObject(refusal);
    expect(existsSync(file)).toBe(false);
    expect(await failureOf(get(origin.handle("/endless", stall("123456"))))).toMatchObject(refusal);
    expect((await get(origin.publish("/five", "12345"))).size).toBe(5);
  });

  test.if(existsSync("/dev/full"))("a full disk is DISK_FULL", async () => {
    const download = createDownloader().download({ url: origin.publish("/full", "x") }, "/dev/full");
    expect((await failureOf(download)).code).toBe("DISK_FULL");
    expect(origin.statuses("/full")).toEqual([200]);
  });
});

describe("names", () => {
  test.each([
    ['attachment; filename="a; \\"b\\".zip"', 'a; "b".zip'],
    ["attachment; FILENAME=plain.zip ; size=3", "plain.zip"],
    ["attachment; filename*=UTF-8''caf%C3%A9.zip; filename=cafe.zip", "café.zip"],
    ["attachment; filename*=iso-8859-1'fr'caf%E9.zip", "café.zip"],
    ['attachment; filename="../../up.zip"', "up.zip"],
    ['attachment; filename="C:\\dir\\setup.exe"', "setup.exe"],
    ['attachment; filename=".."', "my file.bin"],
    ["inline", "my file.bin"],
  ])("%s gives %s", async (value, name) => {
    origin.publish("/my file.bin", "x", { headers: { "content-disposition": value } });
    expect((await setUp().get(`${origin.url}/my%20file.bin?v=1`)).name).toBe(name);
  });

  test("raw UTF-8 in Location and Content-Disposition is understood", async () => {
    using server = await startRawServer(
      "HTTP/1.1 302 Found\r\nLocation: /é\r\nConnection: close\r\nContent-Length: 0\r\n\r\n",
      'HTTP/1.1 200 OK\r\nContent-Disposition: attachment; filename="é.zip"\r\nContent-Length: 0\r\n\r\n',
    );
    expect((await setUp().get(server.url)).name).toBe("é.zip");
    expect(server.requestLines[1]).toBe("GET /%c3%a9 HTTP/1.1");
  });
});

describe("redirects", () => {
  test.each([301, 302, 303, 307, 308])("%d is followed, conditionally too", async (status) => {
    const { get } = setUp();
    origin.publish("/files/tool-2.zip", "two");
    const url = origin.redirect("/files/latest", "tool-2.zip", status);
    const known = await get(url);
    expect(known.name).toBe("tool-2.zip");
    expect(await get(url, { known })).toEqual({ changed: false });
  });

  test("a loop ends", async () => {
    const error = await failureOf(setUp().get(origin.redirect("/loop", "/loop")));
    expect(error.message).toBe(`cannot download ${origin.url}/loop: more than 10 redirects`);
    expect(origin.statuses("/loop")).toHaveLength(11);
  });

  test("a failure at another host names that host", async () => {
    await using other = await startOrigin();
    const error = await failureOf(setUp().get(origin.redirect("/away", other.handle("/a", hangUp))));
    expect(error.message).toContain(`after a redirect to 127.0.0.1:${other.port}, the connection was cut off`);
  });

  test("credentials go to their own origin only, and into no message", async () => {
    await using other = await startOrigin();
    await using own = await startOrigin({ authorization: `Basic ${btoa("ann:s3cr@t")}` });
    own.redirect("/a", "/b");
    own.redirect("/b", `${other.url}/c?signature=s3cr`);
    const error = await failureOf(setUp().get(`http://ann:s3cr%40t@127.0.0.1:${own.port}/a?token=s3cr`));
    expect(own.statuses()).toEqual([302, 302]);
    expect(other.requests.map(({ headers }) => headers.authorization)).toEqual([undefined]);
    expect(error.message).toBe(`cannot download ${own.url}/a?…: 127.0.0.1:${other.port} answered 404 Not Found`);
  });
});

describe("retries", () => {
  test("passing failures are retried with back-off, each time afresh", async () => {
    const { get, waits, text } = setUp({ attempts: 9 });
    const url = origin.publish("/flaky", "whole");
    const cuts = [cutOff("a much longer start", 100), cutOff("chunk")];
    origin.failNext("/flaky", ...[408, 429, 500, 502, 503].map((status) => answer(status)), ...cuts);
    await get(url);
    expect(text()).toBe("whole");
    expect(waits).toEqual([500, 1000, 2000, 4000, 8000, 16_000, 30_000]);
  });

  test("a body that just ends is cut off if it is shorter than expected", async () => {
    using server = await startRawServer("HTTP/1.0 200 OK\r\n\r\nwh", "HTTP/1.0 200 OK\r\n\r\nwhole");
    const { get, text } = setUp();
    await get({ url: server.url, size: 5 });
    expect(text()).toBe("whole");
  });

  test("the last failure is named", async () => {
    await using server = await startOrigin();
    const { get } = setUp();
    const error = await failureOf(get(server.handle("/down", hangUp)));
    expect(error.code).toBe("FETCH_FAILED");
    expect(error.message).toEndWith("/down: the connection was cut off, after 4 attempts");
    await server.stop();
    expect((await failureOf(get(server.url))).message).toEndWith("the connection was refused, after 4 attempts");
  });

  test.each([204, 206, 400, 401, 403, 404, 410])("%d fails at once", async (status) => {
    const error = await failureOf(setUp().get(origin.handle(`/status-${status}`, answer(status))));
    expect(error).toMatchObject({ code: "FETCH_FAILED", message: expect.stringContaining(`answered ${status}`) });
    expect(origin.statuses(`/status-${status}`)).toEqual([status]);
  });

  test("Retry-After is honoured in seconds and as a date on the server's clock", async () => {
    const { get, waits } = setUp();
    const dated = { date: "Mon, 01 Jan 2001 00:00:00 GMT", "retry-after": "Mon, 01 Jan 2001 00:01:30 GMT" };
    const unreadable = answer(503, { "retry-after": "soon" });
    origin.failNext("/busy", answer(429, { "retry-after": "7" }), answer(503, dated), unreadable);
    await get(origin.publish("/busy", "x"));
    expect(waits).toEqual([7000, 90_000, 2000]);
  });

  test("a Retry-After over the cap ends the download", async () => {
    const { get, waits } = setUp();
    const error = await failureOf(get(origin.handle("/later", answer(429, { "retry-after": "301" }))));
    expect(error.message).toEndWith("429 Too Many Requests, and asks for a wait of 301 s, over the limit of 300 s");
    expect(waits).toEqual([]);
  });
});

describe("waiting", () => {
  test.each([
    ["headers", () => undefined],
    ["body", stall("start")],
  ])("stalled %s time out", async (part, handler) => {
    const error = await failureOf(setUp({ stallSeconds: 0.05, attempts: 2 }).get(origin.handle(`/${part}`, handler)));
    expect(error.message).toEndWith("nothing arrived for 0.05 s (fetch.stall_seconds), after 2 attempts");
  });

  test("a slow body may take longer than the stall limit", async () => {
    const url = origin.handle("/slow", async (_request, response) => {
      for (let sent = 0; sent < 60; sent++) await Bun.sleep(25).then(() => response.write("x"));
      response.end();
    });
    expect((await setUp({ stallSeconds: 1 }).get(url)).size).toBe(60);
  });

  test("aborting gives the signal's reason and drops the connection", async () => {
    const controller = new AbortController();
    const dropped = Promise.withResolvers();
    const url = origin.handle("/held", (request, response) => {
      request.socket.once("close", dropped.resolve);
      stall("start")(request, response);
    });
    const onProgress = () => setTimeout(() => controller.abort("enough"));
    expect(await failureOf(setUp().get(url, { signal: controller.signal, onProgress }))).toBe("enough");
    await dropped.promise;
  });

  test("aborting ends the wait before a retry", async () => {
    const controller = new AbortController();
    const url = origin.handle("/wait", (request, response) => {
      answer(503, { "retry-after": "300" })(request, response);
      setTimeout(() => controller.abort("enough"), 50);
    });
    expect(await failureOf(setUp({ sleep: undefined }).get(url, { signal: controller.signal }))).toBe("enough");
  });
});

test.each([
  ["https://ann:secret@example.org/a?b=c", "https://example.org/a?b=c"],
  ["apt+https://token@example.org/debian", "apt+https://example.org/debian"],
  ["https://ann:se/cr@et@example.org/a", "https://example.org/a"],
  ["https://example.org/@scope/a", "https://example.org/@scope/a"],
  ["npm:@scope/a@1.0.0", "npm:@scope/a@1.0.0"],
])("withoutCredentials(%s)", (url, stored) => expect(withoutCredentials(url)).toBe(stored));

describe("a download that breaks off", () => {
  const body = Buffer.from("0123456789".repeat(100));
  const start = (headers) => (request, response) =>
    response
      .writeHead(200, { "content-length": 1000, ...headers })
      .write(body.subarray(0, 400), () => setTimeout(() => request.socket.end(), 50));
  const rest = (from) => (_request, response) =>
    response.writeHead(206, { "content-range": `bytes ${from}-999/1000` }).end(body.subarray(from));
  const expected = { algorithm: "sha256", hex: hexOf("sha256", body) };

  test.each([
    ["goes on under a strong ETag", {}, [start({ etag: '"1"' }), rest(400)], [undefined, "bytes=400-"]],
    ["goes on under a digest", { expected }, [start(), rest(400)], [undefined, "bytes=400-"]],
    ["starts afresh under a weak ETag", {}, [start({ etag: 'W/"1"' })], [undefined, undefined]],
    ["takes the whole from a server without ranges", { expected }, [start()], [undefined, "bytes=400-"]],
    ["starts afresh after another range", { expected }, [start(), rest(300)], [undefined, "bytes=400-", undefined]],
  ])("%s", async (_, target, answers, ranges) => {
    await using origin = await startOrigin();
    const [url, file] = [origin.publish("/file", body), newFile()];
    origin.failNext("/file", ...answers);
    await createDownloader({ sleep: async () => undefined }).download({ url, ...target }, file);
    expect([await Bun.file(file).text(), origin.requests.map(({ headers }) => headers.range)]).toEqual([
      `${body}`,
      ranges,
    ]);
  });
});
