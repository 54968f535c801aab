import { describe, expect, test } from "bun:test";
import { once } from "node:events";
import { chmodSync, readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { testWith } from "../support/needs.ts";
import { afterTest, commandLine, eventually, opened, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { outcome } from "./api.ts";

async function serving(files, flags = []) {
  const repo = await opened();
  await repo.add(scratchFolder(files));
  const { key } = await repo.keys.create({ role: "curate" });
  const kg = commandLine(repo.data);
  const server = await kg.serve(flags);
  const content = (bytes, headers, method) =>
    server.request(`/v1/files/${sha256(bytes)}/content`, { key, headers, method });
  return { repo, kg, key, server, content };
}

/** A POST of one hash that has sent its head and half of its body, and that the server has begun to read. */
async function halfPosted(server, hash) {
  const socket = connect(new URL(server.url).port, "127.0.0.1");
  afterTest(() => socket.destroy());
  const head = ["POST /v1/verdicts HTTP/1.1", "Host: localhost", "Content-Length: 64", "Expect: 100-continue"];
  socket.write(`${head.join("\r\n")}\r\n\r\n${hash.slice(0, 32)}`);
  await once(socket, "data");
  return socket;
}

describe("stored bytes", () => {
  const small = "0123456789";
  const large = Buffer.alloc(9 * 2 ** 20, "large");

  test("come whole or by Range, as a download", async () => {
    const { content } = await serving({ small, large, empty: "" });
    const cases = [
      [{}, 200, null, small],
      [{ range: "bytes=2-4" }, 206, "bytes 2-4/10", "234"],
      [{ range: "bytes=7-" }, 206, "bytes 7-9/10", "789"],
      [{ range: "bytes=-2" }, 206, "bytes 8-9/10", "89"],
      [{ range: "bytes=9-99" }, 206, "bytes 9-9/10", "9"],
      [{ range: "bytes=0-0", "if-range": `"${sha256(small)}"` }, 206, "bytes 0-0/10", "0"],
      [{ range: "bytes=0-0", "if-range": '"other"' }, 200, null, small],
      [{ range: "bytes=0-1,4-5" }, 200, null, small],
      [{ range: "bytes=5-2" }, 200, null, small],
      [{ range: "bytes=10-" }, 416, "bytes */10", expect.stringContaining("BAD_RANGE")],
      [{ range: "bytes=-0" }, 416, "bytes */10", expect.stringContaining("BAD_RANGE")],
    ];
    for (const [headers, ...expected] of cases) {
      const response = await content(small, headers);
      expect([headers, response.status, response.headers.get("content-range"), await response.text()]).toEqual([
        headers,
        ...expected,
      ]);
    }
    expect(await (await content("")).text()).toBe("");
    const whole = await content(large);
    expect(sha256(await whole.bytes())).toBe(sha256(large));
    expect(whole.headers.get("content-disposition")).toStartWith("attachment");
    expect(await (await content(large, { range: "bytes=5000001-5000004" })).text()).toBe("arge");
    expect((await content(large, {}, "HEAD")).headers.get("content-length")).toBe(String(large.length));
  });

  test("that are damaged never arrive as if they were sound", async () => {
    const { content, kg, server } = await serving({ small, large });
    for (const bytes of [small, large]) {
      const [path] = new Bun.Glob(`store/**/*${sha256(bytes).slice(-4)}`).scanSync({ cwd: kg.data, absolute: true });
      chmodSync(path, 0o600);
      writeFileSync(path, "x", { flag: "r+" });
      expect(await outcome(content(bytes, { range: "bytes=5-6" }))).toBe("500 CORRUPT_CONTENT");
    }
    expect(await outcome(content(small))).toBe("500 CORRUPT_CONTENT");
    await expect(content(large).then((response) => response.bytes())).rejects.toThrow();
    const { log } = await server.stop();
    const events = log
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect(events.filter(({ code }) => code === "CORRUPT_CONTENT")).toHaveLength(4);
  });
});

test("the log is JSON lines without keys, upload tokens or what was asked for", async () => {
  const { server, key } = await serving({ a: "a" }, ["--log-level", "debug"]);
  const job = await server.json("/v1/jobs", { key, json: {} });
  const { uploadUrl } = await server.json(`/v1/jobs/${job.id}/sources`, { key, json: { uri: "urn:test:b" } });
  await fetch(uploadUrl, { method: "PUT", body: "b" });
  await server.request(`/v1/files/${sha256("a")}?key=${key}`, { key: `${key}0` });
  expect(await outcome(server.request("/healthz", { headers: { host: "other.example" } }))).toBe("403 FOREIGN_HOST");
  (await halfPosted(server, sha256("a"))).destroy();
  expect(await (await server.request("/metrics")).text()).toContain('route="/v1/uploads/{token}",status="200"} 1\n');
  const { log } = await server.stop();
  const events = log
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(events).toContainEqual(expect.objectContaining({ route: "/v1/jobs", status: 201, key: key.slice(3, 11) }));
  expect(events).toContainEqual(expect.objectContaining({ route: "/v1/files/{hash}", status: 401 }));
  expect(events.filter(({ level }) => level === "error")).toEqual([]);
  for (const secret of [key.slice(12), uploadUrl.split("/").at(-1), sha256("a")]) expect(log).not.toContain(secret);
});

test("SIGTERM lets an open request finish, and the next start uses the snapshot", async () => {
  const { server, kg } = await serving({ a: "a" });
  await server.indexReady();
  const socket = await halfPosted(server, sha256("a"));
  const stopped = server.stop();
  await eventually(() =>
    server.request("/healthz", { keepalive: false }).then(
      () => false,
      () => true,
    ),
  );
  socket.write(sha256("a").slice(32));
  expect(String(await once(socket, "data"))).toMatch(/^HTTP\/1.1 200 .*\r\n\r\ngood\n$/s);
  socket.destroy();
  expect((await stopped).status).toBe(0);
  const next = await kg.serve();
  await next.indexReady();
  expect((await next.json("/readyz")).digestIndex.loadedFrom).toBe("snapshot");
  const second = await kg("serve", "--port", new URL(next.url).port);
  expect([second.status, second.stderr]).toEqual([2, expect.stringContaining("the port is in use")]);
});

testWith("openssl")("with a certificate it speaks only HTTPS, and wrong TLS files stop it", async () => {
  const cwd = scratchFolder({ "notes.txt": "no key" });
  const make =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
  for (const name of ["a", "b"])
    Bun.spawnSync(["openssl", ...`${make} -keyout ${name}.key -out ${name}.pem`.split(" ")], { cwd });
  const flags = (key) => ["--tls-cert", join(cwd, "a.pem"), "--tls-key", join(cwd, key)];
  const { server, kg } = await serving({ a: "a" }, flags("a.key"));
  expect(await server.verdict(sha256("a"), { tls: { ca: readFileSync(join(cwd, "a.pem")) } })).toBe("good");
  await expect(fetch(`${server.url.replace("https:", "http:")}/healthz`)).rejects.toThrow();
  for (const key of ["notes.txt", "gone", "b.key"]) {
    const { status, stderr } = await kg("serve", "--port", 0, ...flags(key));
    expect([status, stderr]).toEqual([2, expect.stringMatching(/key.*\[BAD_CONFIG\]/i)]);
  }
});
